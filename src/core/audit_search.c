#include "core/audit_search.h"

#include "core/id.h"
#include "core/journal.h"
#include "core/rights.h"

#include <inttypes.h>

static const struct field entry_fields[] = {
    {FIELD(struct audit_entry, seq, "seq", FIELD_INT)},
    {FIELD(struct audit_entry, time, "time", FIELD_TIME)},
    {FIELD(struct audit_entry, actor, "actor", FIELD_TEXT)},
    {FIELD(struct audit_entry, role, "role", FIELD_TEXT)},
    {FIELD(struct audit_entry, action, "action", FIELD_TEXT)},
    {FIELD(struct audit_entry, outcome, "outcome", FIELD_TEXT)},
    {FIELD(struct audit_entry, targets, "targets", FIELD_TEXT), .list = true, .always = true},
    {FIELD(struct audit_entry, detail, "detail", FIELD_TEXT)},
    {FIELD(struct audit_entry, count, "count", FIELD_INT)},
};
const struct schema audit_entry_schema = {SCHEMA(struct audit_entry, entry_fields)};

struct search {
    struct core *core;
    struct call *call;
    struct audit_query query;
    struct audit_page found;
    struct page *page;
};

static void on_page(void *arg, enum status status, time_ms now)
{
    const struct search *search = arg;
    const struct audit_page *found = &search->found;
    struct arena *arena = &search->call->arena;
    struct page *page = search->page;
    *page = (struct page){arena_alloc(arena, found->count * sizeof(void *)), found->count};
    for (size_t i = 0; i < found->count; i++)
        page->items[i] = &found->entries[i];
    if (found->more && found->count)
        page->next = arena_printf(arena, "%" PRId64, found->entries[found->count - 1].seq);
    if (status != STATUS_OK)
        fault_describe(&search->call->fault, NULL, "the database could not be read");
    call_finish(search->call, status, now);
}

/* Whether or not the notes before the call could be written, what is there can be read. */
static void on_written(void *arg, UNUSED enum status status, UNUSED time_ms now)
{
    struct search *search = arg;
    struct store *store = search->core->store;
    store->operations->read_audit(store, &search->query, &search->found,
                                  (struct store_callback){on_page, search});
}

enum status audit_search(struct core *core, struct call *call, const struct audit_filter *filter,
                         struct page_request request, struct page *page)
{
    struct audit_query query = {filter->actor, filter->target, filter->from,
                                filter->to ? filter->to : TIME_NEVER, .limit = request.limit};
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "audit.read");
    if (status == STATUS_OK && query.actor)
        status = id_vet(core, call, "actor", &query.actor);
    if (status == STATUS_OK && query.target)
        status = id_vet(core, call, "target", &query.target);
    if (status != STATUS_OK)
        return status;
    if (request.cursor &&
        (!span_to_int(span_of(request.cursor), &query.before_seq) || query.before_seq <= 0))
        return fault_set(&call->fault, STATUS_INVALID, "cursor", "is not from this list");
    struct search *search = arena_alloc(&call->arena, sizeof *search);
    *search = (struct search){core, call, query, {.arena = &call->arena}, page};
    journal_then(core->journal, (struct store_callback){on_written, search});
    return STATUS_PENDING;
}
