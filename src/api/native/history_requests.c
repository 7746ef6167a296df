#include "core/clients/requests/history_requests.h"

#include "api/native/long_answer.h"
#include "api/native/native.h"

struct progress_query {
    bool wait;
};

static const struct field query_fields[] = {
    {FIELD(struct progress_query, wait, "wait", FIELD_BOOL)},
};
static const struct schema query_schema = {SCHEMA(struct progress_query, query_fields)};

struct outcome {
    const struct history_request *request; /* the one being written, which is retained; or NULL */
    size_t written;                        /* of its transfers */
    struct page rest;                      /* of a list: the requests to come, retained too */
};

static void begin_request(struct exchange *exchange, const struct history_request *request)
{
    struct outcome *outcome = exchange->state;
    outcome->request = request;
    outcome->written = 0;
    scheduler_count(&exchange->core->scheduler, targets_count(&request->targets));
    json_begin_object(&exchange->out, NULL);
    schema_write_members(&exchange->out, &history_request_head_schema, request);
    json_begin_array(&exchange->out, "transfers");
}

static bool write_next_transfer(struct exchange *exchange)
{
    struct outcome *outcome = exchange->state;
    const struct history_request *request = outcome->request;
    struct buf *out = &exchange->out;
    if (outcome->written < request->transfers.count) {
        schema_write(out, NULL, &transfer_schema, &request->transfers.items[outcome->written++]);
        return true;
    }
    json_end_array(out);
    json_end_object(out);
    history_request_release(request);
    outcome->request = NULL;
    return false;
}

static bool write_next_in_list(struct exchange *exchange)
{
    struct outcome *outcome = exchange->state;
    if (outcome->request && write_next_transfer(exchange))
        return true;
    if (outcome->rest.count) {
        outcome->rest.count--;
        begin_request(exchange, *outcome->rest.items++);
        return true;
    }
    json_end_array(&exchange->out);
    json_put_text(&exchange->out, "next", outcome->rest.next);
    json_end_object(&exchange->out);
    return false;
}

static void list_requests(struct exchange *exchange)
{
    struct outcome *outcome = exchange_new_state(exchange, sizeof *outcome);
    struct page *page = &outcome->rest;
    if (!exchange_check(exchange, history_requests_list(exchange->core->history_requests,
                                                        &exchange->call, exchange->page, page)))
        return;
    size_t transfers = 0;
    for (size_t i = 0; i < page->count; i++) {
        const struct history_request *request = page->items[i];
        history_request_retain(request);
        transfers += request->transfers.count;
    }
    page->next = arena_strdup(&exchange->call.arena, page->next);
    exchange_begin_list(exchange);
    long_answer_start(exchange, 200, transfers, write_next_in_list);
}

static void reply_request(struct exchange *exchange, unsigned code)
{
    const struct history_request *request = ((struct outcome *)exchange->state)->request;
    history_request_retain(request);
    begin_request(exchange, request);
    long_answer_start(exchange, code, request->transfers.count, write_next_transfer);
}

static void reply_created(struct exchange *exchange)
{
    const struct outcome *outcome = exchange->state;
    http_set_header(exchange->request, "Location", exchange_path(exchange, outcome->request->id));
    reply_request(exchange, 201);
}

static void post_request(struct exchange *exchange)
{
    struct outcome *outcome = exchange_new_state(exchange, sizeof *outcome);
    enum status status = history_requests_create(exchange->core->history_requests, &exchange->call,
                                                 exchange->body, &outcome->request);
    exchange_then(exchange, status, reply_created);
}

static void reply_progress(struct exchange *exchange)
{
    reply_request(exchange, 200);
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
