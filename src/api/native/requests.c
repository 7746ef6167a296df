#include "core/clients/requests/location_requests.h"

#include "api/native/native.h"

static void reply_results(struct exchange *exchange)
{
    const struct request_answer *answer = exchange->state;
    struct buf *out = &exchange->out;
    json_begin_object(out, NULL);
    json_begin_array(out, "results");
    for (size_t i = 0; i < answer->count; i++)
        schema_write(out, NULL, &request_result_schema, &answer->results[i]);
    json_end_array(out);
    json_end_object(out);
    exchange_reply(exchange, 200);
}

static void post_request(struct exchange *exchange)
{
    struct request_answer *answer = exchange_new_state(exchange, sizeof *answer);
    enum status status = location_requests_make(exchange->core->location_requests, &exchange->call,
                                                exchange->body, answer);
    exchange_then(exchange, status, reply_results);
}

static const struct api_route routes[] = {
    {"POST", "/requests", post_request, .body = &location_request_schema, .only_reads = true},
};
const struct api_table native_requests = {NATIVE_TABLE(routes)};
