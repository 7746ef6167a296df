/* One run: its chance, its clock, and when the checks are made. */
#include "control_room.h"
#include "unit.h"

#define CHECK_INTERVAL 700

/* Longer than any retry of a radio, of an administrator or of a delivery. */
#define CATCHING_UP (40 * SECOND)

struct simulation sim;

static uint64_t chance;
static struct timers agenda;

struct appointment {
    struct timer timer;
    void (*action)(void *arg);
    void *arg;
};

int64_t between(int64_t low, int64_t high)
{
    return low + (int64_t)(test_random(&chance) % (uint64_t)(high - low + 1));
}

bool one_in(int64_t count)
{
    return between(1, count) == 1;
}

static void keep_appointment(struct timer *timer, UNUSED time_ms now)
{
    const struct appointment *appointment = CONTAINER_OF(timer, struct appointment, timer);
    appointment->action(appointment->arg);
}

void after(time_ms delay, void (*action)(void *arg), void *arg)
{
    struct appointment *appointment = NEW(struct appointment);
    *appointment = (struct appointment){{.fire = keep_appointment}, action, arg};
    timers_start(&agenda, &appointment->timer, sim.now + delay);
}

static void run_until(time_ms end)
{
    while (sim.now < end) {
        timers_run(&agenda, sim.now);
        time_ms next = server_run();
        next = MIN_OF(next, timers_next(&agenda));
        sim.now = MAX_OF(sim.now, MIN_OF(next, end));
    }
}

static void check_state(int subscribers)
{
    bool quiet = server_is_quiet(); /* asked first, since reading writes to the audit trail */
    check_alarms();
    check_positions();
    if (!quiet)
        return;
    check_records();
    check_erased();
    check_emergencies_listed();
    for (int i = 0; i < subscribers; i++) {
        check_subscriber(i);
        check_emergencies_told(i);
    }
}

static void check_often(UNUSED void *arg)
{
    server_run(); /* something may expire at this very instant */
    if (server.core)
        check_state(CONSOLE + 1);
    if (sim.now < sim.end + 5 * SECOND)
        after(CHECK_INTERVAL, check_often, NULL);
}

static void check_all(void)
{
    while (!server_is_quiet())
        run_until(sim.now + 100);
    check_state(MOST_SUBSCRIBERS);
    check_history();
}

enum scenario scenario_of(uint64_t seed)
{
    if (seed % 100 == 20)
        return SCENARIO_STORM;
    return seed % 100 == 10 ? SCENARIO_SHORT : SCENARIO_MIXED;
}

void simulate(struct plan plan)
{
    static const time_ms lengths[] = {[SCENARIO_MIXED] = 80 * SECOND,
                                      [SCENARIO_SHORT] = 4 * SECOND,
                                      [SCENARIO_STORM] = 60 * SECOND};
    chance = plan.seed;
    sim = (struct simulation){plan, scenario_of(plan.seed), {.limits = default_limits}};
    time_parse(span_of("2026-12-21T10:00:00Z"), &sim.start);
    sim.now = sim.start;
    sim.end = sim.start + lengths[sim.scenario];
    sim.settings.limits.units_per_user = (size_t)between(2, 3);
    sim.settings.unknown_users = one_in(4) ? UNKNOWN_USERS_REJECT : UNKNOWN_USERS_ACCEPT;
    story(EVERYONE, "seed %llu: %zu devices for each user, unknown users are %s",
          (unsigned long long)plan.seed, sim.settings.limits.units_per_user,
          sim.settings.unknown_users == UNKNOWN_USERS_REJECT ? "rejected" : "accepted");
    server_start(NULL);
    radios_begin();
    operations_begin();
    subscribers_begin();
    server_begin_faults();
    after(CHECK_INTERVAL, check_often, NULL);
    run_until(sim.end + CATCHING_UP);
    check_all();
    server_restart(one_in(2));
    run_until(sim.now + 10 * SECOND);
    check_all();
}
