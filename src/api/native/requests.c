#include "core/clients/requests/location_requests.h"

#include "api/native/long_answer.h"
#include "api/native/native.h"

struct outcome {
    struct request_answer answer;
    size_t written;
};

static bool write_next_result(struct exchange *exchange)
{
    struct outcome *outcome = exchange->state;
    struct buf *out = &exchange->out;
    if (outcome->written < outcome->answer.count) {
        schema_write(out, NULL, &request_result_schema,
                     &outcome->answer.results[outcome->written++]);
        return true;
    }
    json_end_array(out);
    json_end_object(out);
    return false;
}

static void reply_results(struct exchange *exchange)
{
    const struct outcome *outcome = exchange->state;
    json_begin_object(&exchange->out, NULL);
    json_begin_array(&exchange->out, "results");
    long_answer_start(exchange, 200, outcome->answer.count, write_next_result);
}

static void post_request(struct exchange *exchange)
{
    struct outcome *outcome = exchange_new_state(exchange, sizeof *outcome);
    enum status status = location_requests_make(exchange->core->location_requests, &exchange->call,
                                                exchange->body, &outcome->answer);
    exchange_then(exchange, status, reply_results);
}

static const struct api_route routes[] = {
    {"POST", "/requests", post_request, .body = &location_request_schema, .only_reads = true},
};
const struct api_table native_requests = {NATIVE_TABLE(routes)};
