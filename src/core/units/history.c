/*
 * A label or an alias may be anyone's, so the store can find reports that the caller may not see.
 * A page of only those cannot be the answer, since its cursor would betray them, and each further
 * read costs a whole search. So the second read is a longer one, and if that too is all hidden, a
 * task lists the hidden units for the store to leave out of the third.
 */
#include "core/units/history.h"

#include "core/audit.h"
#include "core/units/unit_lookup.h"
#include "store/store.h"

#include <inttypes.h>

enum { LONGER_READ = 256, USERS_WITHOUT_A_TASK = 100 };

struct reading {
    struct core *core;
    struct call *call;
    struct history_query query;
    struct log_page found;
    struct arena scratch; /* of `found` */
    struct location_page *page;
    size_t limit; /* of `page` */

    struct task task;
    struct unit_lookup named;
    const char *action; /* for the audit trail */

    bool *hidden; /* by unit number; query.skipped_end says how far it has been filled */
    size_t hidden_end;
};

static bool cursor_parse(const char *cursor, struct history_query *query)
{
    struct span rest = span_of(cursor);
    return span_to_int(span_cut(&rest, '.'), &query->after_time) &&
           span_to_int(rest, &query->after_seq) && query->after_seq > 0;
}

/* Rights are checked again here: they may have changed, and a label or an alias may be anyone's. */
static void keep_permitted(struct reading *reading)
{
    struct location_page *page = reading->page;
    struct clearance clearance;
    clearance_init(&clearance, reading->core, &reading->call->who);
    struct arena *arena = &reading->call->arena;
    struct location *kept = arena_take(&reading->scratch, reading->found.count * sizeof *kept);
    for (size_t i = 0; i < reading->found.count; i++) {
        if (page->count == reading->limit) {
            reading->found.more = true;
            break;
        }
        const struct log_entry *entry = &reading->found.entries[i];
        if (clearance_allows_id(&clearance, RIGHT_HISTORY, entry->owner))
            kept[page->count++] = entry->location;
        else
            unit_lookup_refuse(&reading->named, entry->owner);
        reading->query.after_time = entry->ordered_at;
        reading->query.after_seq = entry->seq;
    }
    if (page->count) {
        page->items = kept;
        arena_adopt(arena, &reading->scratch);
    }
}

static void read_page(struct reading *reading);

static void finish_reading(struct reading *reading, enum status status, time_ms now)
{
    struct call *call = reading->call;
    refusals_audit(&reading->named.refused, reading->core, call, reading->action);
    unit_lookup_release(&reading->named);
    if (status == STATUS_OK && reading->found.more)
        reading->page->next = arena_printf(&call->arena, "%" PRId64 ".%" PRId64,
                                           reading->query.after_time, reading->query.after_seq);
    audit_note_locations(reading->core, call, reading->action, reading->page->items,
                         reading->page->count);
    free(reading->hidden);
    call_finish(call, status, now);
}

static void list_hidden_units(struct task *task, time_ms now)
{
    struct reading *reading = CONTAINER_OF(task, struct reading, task);
    struct core *core = reading->core;
    enum status status = core_may_continue(core, reading->call);
    if (status != STATUS_OK) {
        finish_reading(reading, status, now);
        return;
    }
    struct clearance clearance;
    clearance_init(&clearance, core, &reading->call->who);
    size_t *next = &reading->query.skipped_end;
    for (; *next < reading->hidden_end && scheduler_allows(&core->scheduler, 1); ++*next) {
        const struct unit *unit = units_at(core->units, (uint32_t)*next);
        /* A number without a unit may still have reports, while they are being erased. */
        reading->hidden[*next] =
            !unit || !clearance_allows_id(&clearance, RIGHT_HISTORY, unit->owner);
    }
    if (*next < reading->hidden_end)
        task_continue(task);
    else
        read_page(reading);
}

static void read_past_hidden(struct reading *reading)
{
    struct core *core = reading->core;
    if (reading->query.limit < LONGER_READ) {
        reading->query.limit = LONGER_READ;
        read_page(reading);
        return;
    }
    reading->hidden_end = units_end(core->units);
    reading->hidden = mem_resize(reading->hidden, reading->hidden_end + 1, sizeof(bool));
    reading->query.skipped = reading->hidden;
    reading->query.skipped_end = 0;
    reading->task.step = list_hidden_units;
    task_start(&core->scheduler, &reading->task, WORK_BULK, reading->call->who.id);
}

static void on_page(void *arg, enum status status, time_ms now)
{
    struct reading *reading = arg;
    if (status == STATUS_OK)
        keep_permitted(reading);
    else
        fault_describe(&reading->call->fault, NULL, "%s", STORE_READ_FAILURE(&reading->found));
    arena_free(&reading->scratch);
    bool all_hidden = status == STATUS_OK && reading->found.more && reading->page->count == 0;
    if (all_hidden)
        status = core_may_continue(reading->core, reading->call);
    if (all_hidden && status == STATUS_OK)
        read_past_hidden(reading);
    else
        finish_reading(reading, status, now);
}

static void read_page(struct reading *reading)
{
    struct store *store = reading->core->store;
    reading->found = (struct log_page){.arena = &reading->scratch};
    store->operations->read_history(store, &reading->query, &reading->found,
                                    (struct store_callback){on_page, reading});
}

static void read_named_units(struct reading *reading)
{
    struct history_query *query = &reading->query;
    UNIT_SET_FOR_EACH (number, &reading->named.units) {
        uint32_t *units =
            arena_extend(&reading->call->arena, query->units, query->unit_count, sizeof *units);
        units[query->unit_count++] = number;
        query->units = units;
    }
    read_page(reading);
}

/* Looks up at most so many users. Returns whether none is left. */
static bool gather(struct reading *reading, size_t users)
{
    struct clearance clearance;
    clearance_init(&clearance, reading->core, &reading->call->who);
    while (users--) {
        if (!unit_lookup_step(&reading->named, &clearance))
            return true;
    }
    return false;
}

static void gather_in_slices(struct task *task, time_ms now)
{
    struct reading *reading = CONTAINER_OF(task, struct reading, task);
    enum status status = core_may_continue(reading->core, reading->call);
    if (status != STATUS_OK)
        finish_reading(reading, status, now);
    else if (gather(reading, SLICE_BUDGET))
        read_named_units(reading);
    else
        task_continue(task);
}

enum status history_find(struct core *core, struct call *call, const struct history_filter *filter,
                         struct page_request request, struct location_page *page)
{
    struct selection who;
    enum status status = selection_validate(core, call, &filter->who, &who);
    if (status != STATUS_OK)
        return status;
    if (selection_is_empty(&who))
        return fault_set(&call->fault, STATUS_INVALID, "id",
                         "give an id, a group, an alias or a label");
    if (filter->from && filter->to && filter->from > filter->to)
        return fault_set(&call->fault, STATUS_INVALID, "from", "is after to");
    struct reading *reading = arena_alloc(&call->arena, sizeof *reading);
    *reading = (struct reading){core, call, .page = page, .limit = request.limit};
    reading->action = filter->for_export ? "history.export" : "history.read";
    reading->query = (struct history_query){.labels = who.labels,
                                            .aliases = who.aliases,
                                            .from = filter->from,
                                            .to = filter->to ? filter->to : TIME_NEVER,
                                            .ascending = filter->ascending,
                                            .limit = request.limit,
                                            .in_bulk = filter->for_export && request.cursor};
    if (request.cursor && !cursor_parse(request.cursor, &reading->query))
        return fault_set(&call->fault, STATUS_INVALID, "cursor", "is not from this list");
    *page = (struct location_page){0};
    unit_lookup_init(&reading->named, core, RIGHT_HISTORY);
    unit_lookup_ask_for(&reading->named, &(struct targets){.ids = who.ids, .groups = who.groups});
    reading->task.step = gather_in_slices;
    if (gather(reading, USERS_WITHOUT_A_TASK))
        read_named_units(reading);
    else
        task_start(&core->scheduler, &reading->task, WORK_BULK, call->who.id);
    return STATUS_PENDING;
}
