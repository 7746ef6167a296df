#include "core/history.h"

#include "api/native/export.h"
#include "api/native/locations.h"
#include "api/native/native.h"

enum order { ORDER_DESCENDING, ORDER_ASCENDING };
static const char *const order_names[] = {"desc", "asc", NULL};

struct history_query {
    struct selection who;
    time_ms from, to;
    enum order order;
    enum export_format format;
};

static const struct field query_fields[] = {
    {FIELD(struct history_query, who, NULL, FIELD_OBJECT), .schema = &selection_schema},
    {FIELD(struct history_query, from, "from", FIELD_TIME)},
    {FIELD(struct history_query, to, "to", FIELD_TIME)},
    {FIELD(struct history_query, order, "order", FIELD_ENUM), .names = order_names},
    {FIELD(struct history_query, format, "format", FIELD_ENUM), .names = export_format_names},
};
static const struct schema query_schema = {SCHEMA(struct history_query, query_fields)};

static void reply_history(struct exchange *exchange)
{
    reply_locations(exchange, exchange->state);
}

static enum status read_history(struct core *core, struct call *call, const void *filter,
                                struct page_request request, struct location_page *page)
{
    return history_find(core, call, filter, request, page);
}

static void list_history(struct exchange *exchange)
{
    const struct history_query *query = exchange->query;
    struct history_filter filter = {.who = query->who,
                                    .from = query->from,
                                    .to = query->to,
                                    .ascending = query->order == ORDER_ASCENDING,
                                    .for_export = query->format != EXPORT_NONE};
    if (filter.for_export) {
        export_stream(exchange, query->format,
                      (struct export_source){
                          .name = "history",
                          .is_history = true,
                          .read = read_history,
                          .filter = arena_memdup(&exchange->call.arena, &filter, sizeof filter)});
        return;
    }
    struct location_page *page = exchange_new_state(exchange, sizeof *page);
    enum status status =
        history_find(exchange->core, &exchange->call, &filter, exchange->page, page);
    exchange_then(exchange, status, reply_history);
}

static const struct api_route routes[] = {
    {"GET", "/history", list_history, .query = &query_schema, .paged = true},
};
const struct api_table native_history = {NATIVE_TABLE(routes)};
