#include "core/admin/label_operations.h"

#include "api/native/native.h"
#include "core/id.h"

struct label_query {
    struct strings ids, labels;
};

static const struct field query_fields[] = {
    {IDS_FIELD(struct label_query, ids, "id")},
    {FIELD(struct label_query, labels, "label", FIELD_TEXT), .list = true},
};
static const struct schema query_schema = {SCHEMA(struct label_query, query_fields)};

static void list_labels(struct exchange *exchange)
{
    const struct label_query *query = exchange->query;
    struct page page;
    if (exchange_check(exchange, labels_find(exchange->core, &exchange->call, query->ids,
                                             query->labels, exchange->page, &page)))
        exchange_reply_page(exchange, &label_rule_schema, &page);
}

static void reply_results(struct exchange *exchange)
{
    const struct label_results *results = exchange->state;
    struct buf *out = &exchange->out;
    json_begin_object(out, NULL);
    json_begin_array(out, "results");
    for (size_t i = 0; i < results->count; i++) {
        json_begin_object(out, NULL);
        json_put_text(out, "id", results->items[i].id);
        json_put_text(out, "status", status_name(results->items[i].status));
        json_put_text(out, "detail", results->items[i].detail);
        json_end_object(out);
    }
    json_end_array(out);
    json_end_object(out);
    exchange_reply(exchange, 200);
}

static void post_labels(struct exchange *exchange)
{
    struct label_results *results = exchange_new_state(exchange, sizeof *results);
    enum status status = labels_configure(exchange->core, &exchange->call, exchange->body, results);
    exchange_then(exchange, status, reply_results);
}

static const struct api_route routes[] = {
    {"GET", "/labels", list_labels, .query = &query_schema, .paged = true},
    {"POST", "/labels", post_labels, .body = &label_change_schema},
};
const struct api_table native_labels = {NATIVE_TABLE(routes)};
