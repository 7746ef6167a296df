#include "core/upkeep/removals.h"

#include "core/journal.h"
#include "core/module.h"

#define RETRY_INTERVAL (5 * SECOND)

/* Requests and transfers hold units by number, and all have ended by then. */
#define QUARANTINE HOUR

/* Units that go to the store together. */
struct round {
    struct core *core;
    struct list_link link;
    struct timer release;
    struct arena arena;
    uint32_t *units;
    size_t count;
    struct call **calls;
    size_t call_count;
};

struct removals {
    struct core *core;
    struct round *gathering, *running;
    struct list quarantined;
    struct timer turn;
    bool draining;
};

static void round_free(struct round *round)
{
    if (!round)
        return;
    timers_stop(&round->core->timers, &round->release);
    arena_free(&round->arena);
    free(round);
}

static void release_numbers(struct timer *timer, UNUSED time_ms now)
{
    struct round *round = CONTAINER_OF(timer, struct round, release);
    for (size_t i = 0; i < round->count; i++)
        units_release_number(round->core->units, round->units[i]);
    list_remove(&round->core->removals->quarantined, &round->link);
    round_free(round);
}

static struct round *gathering(struct removals *removals, time_ms due)
{
    if (!removals->gathering) {
        removals->gathering = mem_alloc(sizeof *removals->gathering);
        *removals->gathering = (struct round){removals->core, .release.fire = release_numbers};
    }
    timers_start(&removals->core->timers, &removals->turn, due);
    return removals->gathering;
}

static void add_number(struct round *round, uint32_t number)
{
    round->units = arena_extend(&round->arena, round->units, round->count, sizeof number);
    round->units[round->count++] = number;
}

void removals_add(struct core *core, struct unit *unit, time_ms now)
{
    add_number(gathering(core->removals, now), unit->number);
    modules_forget_unit(core, unit, now);
}

enum status removals_await(struct core *core, struct call *call)
{
    struct round *round = gathering(core->removals, call->now);
    round->calls = arena_extend(&round->arena, round->calls, round->call_count, sizeof call);
    round->calls[round->call_count++] = call;
    return STATUS_PENDING;
}

static void on_removed(void *arg, enum status status, time_ms now)
{
    struct removals *removals = arg;
    struct round *round = removals->running;
    removals->running = NULL;
    timers_start(&removals->core->timers, &removals->turn, now);
    for (size_t i = 0; i < round->call_count; i++) {
        fault_describe(&round->calls[i]->fault, NULL, "the erasure is not complete: ask again");
        call_finish(round->calls[i], status, now);
    }
    if (status == STATUS_OK) {
        list_append(&removals->quarantined, &round->link);
        timers_start(&removals->core->timers, &round->release, now + QUARANTINE);
        return;
    }
    for (size_t i = 0; i < round->count; i++)
        add_number(gathering(removals, now + RETRY_INTERVAL), round->units[i]);
    round_free(round);
}

/* The units' last entries were still on their way to the disk, and must go with the rest. */
static void on_journal_settled(void *arg, enum status status, time_ms now)
{
    struct removals *removals = arg;
    struct store *store = removals->core->store;
    const struct round *round = removals->running;
    if (status != STATUS_OK)
        on_removed(removals, status, now);
    else
        (round->call_count ? store->operations->erase_units : store->operations->forget_units)(
            store, round->units, round->count, (struct store_callback){on_removed, removals});
}

static bool has_work(const struct removals *removals)
{
    return removals->gathering && (!removals->draining || removals->gathering->call_count > 0);
}

static void take_turn(struct timer *timer, UNUSED time_ms now)
{
    struct removals *removals = CONTAINER_OF(timer, struct removals, turn);
    if (removals->running || !has_work(removals))
        return;
    removals->running = removals->gathering;
    removals->gathering = NULL;
    journal_then(removals->core->journal, (struct store_callback){on_journal_settled, removals});
}

static enum status open_removals(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->removals = mem_alloc(sizeof *core->removals);
    *core->removals = (struct removals){core, .turn.fire = take_turn};
    return STATUS_OK;
}

static void close_removals(struct core *core)
{
    struct removals *removals = core->removals;
    timers_stop(&core->timers, &removals->turn);
    round_free(removals->gathering);
    LIST_FOR_EACH (link, &removals->quarantined)
        round_free(CONTAINER_OF(link, struct round, link));
    free(removals);
}

/* A unit that retention has emptied is dropped by the store itself at the next start. */
static void drain_removals(struct core *core, UNUSED time_ms now)
{
    core->removals->draining = true;
}

static bool removals_are_idle(const struct core *core)
{
    return !core->removals->running && !has_work(core->removals);
}

const struct module removals_module = {open_removals, close_removals, drain_removals,
                                       removals_are_idle};
