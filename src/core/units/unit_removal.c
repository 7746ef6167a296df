#include "core/units/unit_removal.h"

#include "core/journal.h"
#include "core/module.h"
#include "core/watcher.h"

#define RETRY_INTERVAL (5 * SECOND)

/* A removed unit's number is not reused for this long, since requests may still hold it. */
#define QUARANTINE HOUR

struct waiter {
    struct call *call;
    enum status records; /* the outcome of the commit that had the caller's own writes */
};

/* Units that go to the store together. */
struct round {
    struct core *core;
    struct list_link link;
    struct timer release;
    struct arena arena;
    uint32_t *units;
    size_t count;
    struct waiter **waiters;
    size_t call_count;
    bool scrubs;
};

struct unit_removal {
    struct core *core;
    struct round *gathering, *running;
    struct list quarantined;
    struct timer next_round;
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
    list_remove(&round->core->unit_removal->quarantined, &round->link);
    round_free(round);
}

static struct round *gathering(struct unit_removal *unit_removal, time_ms due)
{
    if (!unit_removal->gathering) {
        unit_removal->gathering = mem_alloc(sizeof *unit_removal->gathering);
        *unit_removal->gathering =
            (struct round){unit_removal->core, .release.fire = release_numbers};
    }
    timers_start(&unit_removal->core->timers, &unit_removal->next_round, due);
    return unit_removal->gathering;
}

static void add_number(struct round *round, uint32_t number)
{
    round->units = arena_extend(&round->arena, round->units, round->count, sizeof number);
    round->units[round->count++] = number;
}

void unit_removal_add(struct core *core, struct unit *unit, time_ms now)
{
    add_number(gathering(core->unit_removal, now), unit->number);
    modules_forget_unit(core, unit, now);
}

void unit_removal_scrub(struct core *core, time_ms now)
{
    gathering(core->unit_removal, now)->scrubs = true;
}

static void note_records(void *arg, enum status status, UNUSED time_ms now)
{
    ((struct waiter *)arg)->records = status;
}

enum status unit_removal_await(struct core *core, struct call *call)
{
    struct round *round = gathering(core->unit_removal, call->now);
    struct waiter *waiter = arena_alloc(&call->arena, sizeof *waiter);
    waiter->call = call;
    journal_then(core->journal, (struct store_callback){note_records, waiter});
    round->waiters = arena_extend(&round->arena, round->waiters, round->call_count, sizeof waiter);
    round->waiters[round->call_count++] = waiter;
    return STATUS_PENDING;
}

static void on_removed(void *arg, enum status status, time_ms now)
{
    struct unit_removal *unit_removal = arg;
    struct round *round = unit_removal->running;
    unit_removal->running = NULL;
    timers_start(&unit_removal->core->timers, &unit_removal->next_round, now);
    if (status == STATUS_OK && round->scrubs &&
        !(unit_removal->gathering && unit_removal->gathering->scrubs))
        WATCHERS_TELL(unit_removal->core, scrubbed, now);
    for (size_t i = 0; i < round->call_count; i++) {
        const struct waiter *waiter = round->waiters[i];
        fault_describe(&waiter->call->fault, NULL, "the erasure is not complete: ask again");
        call_finish(waiter->call, status == STATUS_OK ? waiter->records : status, now);
    }
    if (status == STATUS_OK) {
        list_append(&unit_removal->quarantined, &round->link);
        timers_start(&unit_removal->core->timers, &round->release, now + QUARANTINE);
        return;
    }
    bool awaited = unit_removal->gathering && unit_removal->gathering->call_count > 0;
    struct round *retry = gathering(unit_removal, awaited ? now : now + RETRY_INTERVAL);
    retry->scrubs |= round->scrubs;
    for (size_t i = 0; i < round->count; i++)
        add_number(retry, round->units[i]);
    round_free(round);
}

/* The store is asked only once the units' pending entries have settled, so that those go too. */
static void on_journal_settled(void *arg, enum status status, time_ms now)
{
    struct unit_removal *unit_removal = arg;
    struct store *store = unit_removal->core->store;
    const struct round *round = unit_removal->running;
    if (status != STATUS_OK)
        on_removed(unit_removal, status, now);
    else
        (round->scrubs ? store->operations->erase_units : store->operations->forget_units)(
            store, round->units, round->count, (struct store_callback){on_removed, unit_removal});
}

static bool has_work(const struct unit_removal *unit_removal)
{
    return unit_removal->gathering &&
           (!unit_removal->draining || unit_removal->gathering->call_count > 0);
}

static void start_round(struct timer *timer, UNUSED time_ms now)
{
    struct unit_removal *unit_removal = CONTAINER_OF(timer, struct unit_removal, next_round);
    if (unit_removal->running || !has_work(unit_removal))
        return;
    unit_removal->running = unit_removal->gathering;
    unit_removal->gathering = NULL;
    for (size_t i = 0; i < unit_removal->running->count; i++)
        WATCHERS_TELL(unit_removal->core, unit_leaving, unit_removal->running->units[i]);
    journal_then(unit_removal->core->journal,
                 (struct store_callback){on_journal_settled, unit_removal});
}

static enum status open_unit_removal(struct core *core, UNUSED time_ms now,
                                     UNUSED struct fault *fault)
{
    core->unit_removal = mem_alloc(sizeof *core->unit_removal);
    *core->unit_removal = (struct unit_removal){core, .next_round.fire = start_round};
    return STATUS_OK;
}

static void close_unit_removal(struct core *core)
{
    struct unit_removal *unit_removal = core->unit_removal;
    timers_stop(&core->timers, &unit_removal->next_round);
    round_free(unit_removal->gathering);
    LIST_FOR_EACH (link, &unit_removal->quarantined)
        round_free(CONTAINER_OF(link, struct round, link));
    free(unit_removal);
}

/* Removals that no caller awaits need not delay a stop: they are found again at the next start. */
static void drain_unit_removal(struct core *core, UNUSED time_ms now)
{
    core->unit_removal->draining = true;
}

static bool removals_are_idle(const struct core *core)
{
    return !core->unit_removal->running && !has_work(core->unit_removal);
}

const struct module unit_removal_module = {.open = open_unit_removal,
                                           .close = close_unit_removal,
                                           .drain = drain_unit_removal,
                                           .is_idle = removals_are_idle};
