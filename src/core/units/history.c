#include "core/units/history.h"

#include "core/audit.h"
#include "core/id.h"
#include "base/name_set.h"
#include "core/users/rights.h"
#include "core/units/units.h"
#include "store/store.h"

#include <inttypes.h>

struct reading {
    struct core *core;
    struct call *call;
    struct history_query query;
    struct log_page found;
    struct arena scratch; /* of `found` */
    struct location_page *page;

    /* For the audit trail. */
    const char *action;
    struct targets asked;
    struct name_set withheld;
};

static bool cursor_parse(const char *cursor, struct history_query *query)
{
    struct span rest = span_of(cursor);
    return span_to_int(span_cut(&rest, '.'), &query->after_time) &&
           span_to_int(rest, &query->after_seq) && query->after_seq > 0;
}

static void add_units(struct reading *reading)
{
    const struct core *core = reading->core;
    struct history_query *query = &reading->query;
    struct arena *arena = &reading->call->arena;
    struct clearance clearance;
    clearance_init(&clearance, core, &reading->call->who);
    struct strings ids = targets_expand(core, &reading->asked, arena);
    STRINGS_FOR_EACH (id, ids) {
        struct person person;
        people_find(core, id, &person);
        if (!clearance_allows(&clearance, RIGHT_HISTORY, &person))
            continue;
        struct unit_walk walk = units_of(core->units, &person);
        for (const struct unit *unit; (unit = unit_walk_next(&walk));) {
            uint32_t *units = arena_extend(arena, query->units, query->unit_count, sizeof *units);
            units[query->unit_count++] = unit->number;
            query->units = units;
        }
    }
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
        const struct log_entry *entry = &reading->found.entries[i];
        if (clearance_allows_id(&clearance, RIGHT_HISTORY, entry->owner))
            kept[page->count++] = entry->location;
        else
            name_set_add(&reading->withheld, arena, entry->owner);
        reading->query.after_time = entry->ordered_at;
        reading->query.after_seq = entry->seq;
    }
    if (page->count) {
        page->items = kept;
        arena_adopt(arena, &reading->scratch);
    }
}

static void read_page(struct reading *reading);

static void on_page(void *arg, enum status status, time_ms now)
{
    struct reading *reading = arg;
    struct call *call = reading->call;
    if (status == STATUS_OK)
        keep_permitted(reading);
    arena_free(&reading->scratch);
    if (status == STATUS_OK && reading->found.more && reading->page->count == 0) {
        read_page(reading); /* an empty page with a cursor would betray what it left out */
        return;
    }
    rights_note_refused(reading->core, call, RIGHT_HISTORY, reading->action, &reading->asked,
                        name_set_take(&reading->withheld));
    if (status != STATUS_OK) {
        fault_describe(&call->fault, NULL, "the database could not be read");
        call_finish(call, status, now);
        return;
    }
    if (reading->found.more)
        reading->page->next = arena_printf(&call->arena, "%" PRId64 ".%" PRId64,
                                           reading->query.after_time, reading->query.after_seq);
    audit_note_locations(reading->core, call, reading->action, reading->page->items,
                         reading->page->count);
    call_finish(call, STATUS_OK, now);
}

static void read_page(struct reading *reading)
{
    struct store *store = reading->core->store;
    reading->found = (struct log_page){.arena = &reading->scratch};
    store->operations->read_history(store, &reading->query, &reading->found,
                                    (struct store_callback){on_page, reading});
}

enum status history_find(struct core *core, struct call *call, const struct history_filter *filter,
                         struct page_request request, struct location_page *page)
{
    struct selection who;
    enum status status = input_vet(core, call, &selection_schema, &filter->who, &who);
    if (status != STATUS_OK)
        return status;
    if (selection_is_empty(&who))
        return fault_set(&call->fault, STATUS_INVALID, "id",
                         "give an id, a group, an alias or a label");
    if (filter->from && filter->to && filter->from > filter->to)
        return fault_set(&call->fault, STATUS_INVALID, "from", "is after to");
    struct reading *reading = arena_alloc(&call->arena, sizeof *reading);
    *reading = (struct reading){core, call, .page = page};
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
    reading->asked = (struct targets){.ids = who.ids, .groups = who.groups};
    add_units(reading);
    read_page(reading);
    return STATUS_PENDING;
}
