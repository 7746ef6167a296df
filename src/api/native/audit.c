#include "api/native/native.h"
#include "core/admin/audit_search.h"
#include "core/id.h"

static const struct field query_fields[] = {
    {ID_FIELD(struct audit_filter, actor, "actor")},
    {ID_FIELD(struct audit_filter, target, "target")},
    {FIELD(struct audit_filter, from, "from", FIELD_TIME)},
    {FIELD(struct audit_filter, to, "to", FIELD_TIME)},
};
static const struct schema query_schema = {SCHEMA(struct audit_filter, query_fields)};

static void reply_entries(struct exchange *exchange)
{
    exchange_reply_page(exchange, &audit_entry_schema, exchange->state);
}

static void list_entries(struct exchange *exchange)
{
    struct page *page = exchange_new_state(exchange, sizeof *page);
    enum status status =
        audit_search(exchange->core, &exchange->call, exchange->query, exchange->page, page);
    exchange_then(exchange, status, reply_entries);
}

static const struct api_route routes[] = {
    {"GET", "/audit", list_entries, .query = &query_schema, .paged = true},
};
const struct api_table native_audit = {NATIVE_TABLE(routes)};
