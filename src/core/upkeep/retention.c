/*
 * Drops the log's oldest entries, a step between two commits. Memory follows: nothing is shown that
 * the log no longer holds.
 */
#include "core/journal.h"
#include "core/units/latest.h"
#include "core/module.h"
#include "core/steering/clients.h"
#include "core/upkeep/removals.h"

#define INTERVAL SECOND

/* A clock that leaps ahead by mistake must not take all history with it. */
#define MOST_ADVANCE (10 * INTERVAL)

/* To remove a unit costs far more than to pass it, so a sweep pauses after so many. */
enum { UNITS_PER_SWEEP = 10000, REMOVALS_AT_ONCE = 1000 };
#define SWEEP_PAUSE (INTERVAL * REMOVALS_AT_ONCE / UNITS_PER_SWEEP)

struct retention {
    struct core *core;
    struct timer turn, resume;
    time_ms clock;
    struct retention_step step;
    int64_t first_seq;
    uint32_t next_unit, sweep_end;
    bool stepping, draining;
};

/* Returns whether the unit has gone altogether. One that is registered stays within reach. */
static bool sweep_unit(struct core *core, struct unit *unit, int64_t first_seq, time_ms now)
{
    bool emptied = latest_expire(core->latest, unit, first_seq, now);
    bool gone = emptied ? !clients_is_registered(core->clients, unit)
                        : !unit->unsettled && clients_is_void(core->clients, unit);
    if (gone)
        removals_add(core, unit, now);
    return gone;
}

static void go_on_sweeping(struct timer *timer, time_ms now)
{
    struct retention *retention = CONTAINER_OF(timer, struct retention, resume);
    struct core *core = retention->core;
    for (size_t removed = 0;
         retention->next_unit < retention->sweep_end && removed < REMOVALS_AT_ONCE;
         retention->next_unit++) {
        struct unit *unit = units_at(core->units, retention->next_unit);
        removed += unit && sweep_unit(core, unit, retention->first_seq, now);
    }
    if (retention->next_unit < retention->sweep_end)
        timers_start(&core->timers, timer, now + SWEEP_PAUSE);
}

static void sweep(struct retention *retention, time_ms now)
{
    uint32_t end = units_end(retention->core->units);
    if (retention->next_unit >= end)
        retention->next_unit = 0;
    retention->sweep_end = MIN_OF(end, retention->next_unit + UNITS_PER_SWEEP);
    go_on_sweeping(&retention->resume, now);
}

static void take_step(struct retention *retention);

static void on_step(void *arg, enum status status, UNUSED time_ms now)
{
    struct retention *retention = arg;
    retention->stepping = false;
    if (status != STATUS_OK)
        return;
    retention->first_seq = retention->step.first_seq;
    if (retention->step.more && !retention->draining)
        take_step(retention);
}

static void take_step(struct retention *retention)
{
    struct store *store = retention->core->store;
    const struct retention_settings *settings = &retention->core->settings->retention;
    retention->step = (struct retention_step){
        .log_before = settings->log ? retention->clock - settings->log : 0,
        .audit_before = settings->audit ? retention->clock - settings->audit : 0,
        .max_bytes = (int64_t)settings->max_bytes,
    };
    retention->stepping = true;
    store->operations->retain(store, &retention->step, (struct store_callback){on_step, retention});
}

static void take_turn(struct timer *timer, time_ms now)
{
    struct retention *retention = CONTAINER_OF(timer, struct retention, turn);
    const struct retention_settings *settings = &retention->core->settings->retention;
    bool limited = settings->log || settings->audit || settings->max_bytes;
    timers_start(&retention->core->timers, timer, now + (limited ? INTERVAL : MINUTE));
    retention->clock = limited ? MIN_OF(now, retention->clock + MOST_ADVANCE) : now;
    sweep(retention, now);
    if (limited && !retention->stepping)
        take_step(retention);
}

static enum status open_retention(struct core *core, time_ms now, UNUSED struct fault *fault)
{
    core->retention = mem_alloc(sizeof *core->retention);
    *core->retention = (struct retention){core, {take_turn}, {go_on_sweeping}, now};
    timers_start(&core->timers, &core->retention->turn, now + INTERVAL);
    return STATUS_OK;
}

static void drain_retention(struct core *core, UNUSED time_ms now)
{
    core->retention->draining = true;
    timers_stop(&core->timers, &core->retention->turn);
    timers_stop(&core->timers, &core->retention->resume);
}

static void close_retention(struct core *core)
{
    drain_retention(core, 0);
    free(core->retention);
}

static bool retention_is_idle(const struct core *core)
{
    return !core->retention->stepping;
}

const struct module retention_module = {open_retention, close_retention, drain_retention,
                                        retention_is_idle};
