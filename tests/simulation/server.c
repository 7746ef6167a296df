/* Core on a disk that is slow, hangs and fails, in a process that crashes and is restarted. */
#include "control_room.h"
#include "core/fake_store.h"

#include <assert.h>

/* Core tries a failed disk again each second. */
#define RECOVERY (2500)

struct server server;

static struct {
    struct fake_store *store;
    time_ms commit_due, reads_due; /* or 0 */
    enum commit_fault fault;       /* of the commit that is due */
    time_ms fails_until;
    time_ms started_at, troubled_at, busy_at;
} disk;

struct request {
    struct list_link link;
    struct call call;
    void (*answered)(void *arg, enum status status);
    void *arg;
};

static struct list requests, unit_queries;

const char *answer_name(enum status status)
{
    return status == NO_ANSWER ? "never" : status_name(status);
}

static void request_free(struct list *list, struct request *request)
{
    list_remove(list, &request->link);
    arena_free(&request->call.arena);
    free(request);
}

static void on_done(struct call *call, enum status status)
{
    struct request *request = CONTAINER_OF(call, struct request, call);
    request->answered(request->arg, status);
    request_free(&requests, request);
}

struct call *server_call(struct principal who, void (*answered)(void *arg, enum status status),
                         void *arg)
{
    struct request *request = mem_alloc(sizeof *request);
    *request = (struct request){{0}, {who, sim.now, .done = on_done}, answered, arg};
    list_append(&requests, &request->link);
    return &request->call;
}

void server_await(struct call *call, enum status status)
{
    if (status != STATUS_PENDING)
        on_done(call, status);
}

static void on_completed(struct call *call, enum status status)
{
    assert(status == STATUS_OK);
    call->done = NULL;
}

struct call *server_query(struct principal who)
{
    struct request *request = mem_alloc(sizeof *request);
    request->call = (struct call){who, sim.now, .done = on_completed};
    list_append(&unit_queries, &request->link);
    return &request->call;
}

static void step_at_once(void)
{
    core_run(server.core, sim.now);
    fake_store_set_broken(disk.store, false);
    fake_store_step(disk.store, sim.now);
    disk.commit_due = disk.reads_due = 0;
}

void server_complete(struct call *call, enum status status)
{
    assert(status == STATUS_OK || status == STATUS_PENDING);
    while (status == STATUS_PENDING && call->done)
        step_at_once();
}

void server_start(UNUSED void *unused)
{
    struct fault fault;
    disk.store = disk.store ? disk.store : fake_store_new();
    enum status status =
        core_open(&server.core, fake_store_interface(disk.store), &sim.settings, sim.now, &fault);
    assert(status == STATUS_OK);
    disk.started_at = disk.troubled_at = sim.now;
    if (server.life++ == 0)
        return;
    story(EVERYONE, "the server starts");
    subscribers_connect();
}

static void stop_cleanly(void)
{
    story(EVERYONE, "the server stops");
    core_drain(server.core, sim.now);
    do
        step_at_once();
    while (!core_is_idle(server.core));
    subscribers_disconnect(false);
    core_free(server.core);
}

/* Core is left as it lies, and never run again. */
static void crash(bool reaches_disk)
{
    story(EVERYONE, "the server crashes%s", reaches_disk ? ", with its last commit on disk" : "");
    fake_store_crash(disk.store, reaches_disk);
    subscribers_disconnect(true);
    FOR_EACH (struct request, request, &requests)
        request->answered(request->arg, NO_ANSWER);
    requests = (struct list){0};
}

static void start_later(void)
{
    server.core = NULL;
    disk.commit_due = disk.reads_due = 0;
    alarms_note_stop();
    after(between(50, 3 * SECOND), server_start, NULL);
}

void server_restart(bool crashes)
{
    if (crashes)
        crash(false);
    else
        stop_cleanly();
    start_later();
}

static void end_commit(UNUSED void *arg)
{
    if (!server.core || disk.commit_due != sim.now)
        return;
    disk.commit_due = 0;
    disk.busy_at = sim.now;
    if (disk.fault == CRASH_BEFORE_DISK || disk.fault == CRASH_AFTER_DISK) {
        crash(disk.fault == CRASH_AFTER_DISK);
        start_later();
        return;
    }
    if (disk.fault == COMMIT_FAILS) {
        if (sim.now >= disk.fails_until)
            story(EVERYONE, "a commit fails");
        disk.troubled_at = sim.now;
    }
    fake_store_set_broken(disk.store, disk.fault == COMMIT_FAILS);
    fake_store_step_write(disk.store, sim.now);
}

/* How many commits there are to each mishap, in this run. 0 is a disk without any. */
static int64_t commits_to_a_mishap;

static enum commit_fault choose_fault(time_ms *duration)
{
    if (sim.now >= sim.end)
        return COMMIT_SUCCEEDS;
    if (++verdict->commits == sim.plan.faulty_commit)
        return sim.plan.fault;
    if (commits_to_a_mishap && one_in(commits_to_a_mishap)) {
        if (one_in(3)) {
            *duration = between(200, 6 * SECOND);
            disk.troubled_at = sim.now + *duration;
            story(EVERYONE, "a commit hangs until %.3f", seconds_at(disk.troubled_at));
        } else if (one_in(4)) {
            disk.fails_until = sim.now + between(SECOND, 15 * SECOND);
            story(EVERYONE, "commits fail until %.3f", seconds_at(disk.fails_until));
        }
        return (enum commit_fault)between(COMMIT_SUCCEEDS,
                                          one_in(2) ? COMMIT_FAILS : CRASH_AFTER_DISK);
    }
    return sim.now < disk.fails_until ? COMMIT_FAILS : COMMIT_SUCCEEDS;
}

static void end_reads(UNUSED void *arg)
{
    if (!server.core || disk.reads_due != sim.now)
        return;
    disk.reads_due = 0;
    disk.busy_at = sim.now;
    fake_store_step_reads(disk.store, sim.now);
}

time_ms server_run(void)
{
    while (unit_queries.first)
        request_free(&unit_queries, CONTAINER_OF(unit_queries.first, struct request, link));
    if (!server.core)
        return TIME_NEVER;
    time_ms next = core_run(server.core, sim.now);
    if (!disk.commit_due && fake_store_has_write(disk.store)) {
        time_ms duration = between(1, 30);
        disk.fault = choose_fault(&duration);
        disk.commit_due = sim.now + duration;
        after(duration, end_commit, NULL);
    }
    if (!disk.reads_due && fake_store_has_reads(disk.store)) {
        disk.reads_due = sim.now + between(1, 5);
        after(disk.reads_due - sim.now, end_reads, NULL);
    }
    return next;
}

bool server_is_quiet(void)
{
    return server.core && core_is_idle(server.core) && core_is_ready(server.core) &&
           !requests.count && sim.now > disk.troubled_at + RECOVERY && sim.now > disk.busy_at + 5;
}

bool server_is_connected(void)
{
    return sim.now > disk.started_at + 100;
}

static void restart_now(UNUSED void *arg)
{
    if (server.core)
        server_restart(one_in(2));
}

void server_begin_faults(void)
{
    static const int64_t rates[] = {0, 200, 60, 20};
    if (sim.scenario != SCENARIO_MIXED)
        return;
    commits_to_a_mishap = rates[between(0, COUNT_OF(rates) - 1)];
    for (int64_t i = between(0, 2); i > 0; i--)
        after(between(0, sim.end - sim.now), restart_now, NULL);
}
