#include "core/clients/requests/history_requests.h"

#include "api/native/native.h"

struct progress_query {
    bool wait;
};

static const struct field query_fields[] = {
    {FIELD(struct progress_query, wait, "wait", FIELD_BOOL)},
};
static const struct schema query_schema = {SCHEMA(struct progress_query, query_fields)};

struct outcome {
    const struct history_request *request;
};

static void list_requests(struct exchange *exchange)
{
    struct page page;
    if (exchange_check(exchange, history_requests_list(exchange->core->history_requests,
                                                       &exchange->call, exchange->page, &page)))
        exchange_reply_page(exchange, &history_request_schema, &page);
}

static void post_request(struct exchange *exchange)
{
    const struct history_request *created;
    if (exchange_check(exchange,
                       history_requests_create(exchange->core->history_requests, &exchange->call,
                                               exchange->body, &created)))
        exchange_reply_created(exchange, created->id, &history_request_schema, created);
}

static void reply_progress(struct exchange *exchange)
{
    const struct outcome *outcome = exchange->state;
    exchange_reply_object(exchange, 200, &history_request_schema, outcome->request);
}

static void get_request(struct exchange *exchange)
{
    const struct progress_query *query = exchange->query;
    struct outcome *outcome = exchange_new_state(exchange, sizeof *outcome);
    enum status status = (query->wait ? history_requests_await : history_requests_get)(
        exchange->core->history_requests, &exchange->call, exchange->id, &outcome->request);
    exchange_then(exchange, status, reply_progress);
}

static void delete_request(struct exchange *exchange)
{
    enum status status =
        history_requests_cancel(exchange->core->history_requests, &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "/history-requests", list_requests, .paged = true},
    {"POST", "/history-requests", post_request, .body = &history_request_schema},
    {"GET", "/history-requests/{id}", get_request, .query = &query_schema},
    {"DELETE", "/history-requests/{id}", delete_request},
};
const struct api_table native_history_requests = {NATIVE_TABLE(routes)};
