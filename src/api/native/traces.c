#include "core/admin/traces.h"

#include "api/native/native.h"

static void put_trace(struct exchange *exchange)
{
    struct trace trace;
    bool created;
    if (exchange_check(exchange,
                       traces_start(exchange->core, &exchange->call, exchange->body, &created)) &&
        exchange_check(exchange, traces_get(exchange->core, &exchange->call, exchange->id, &trace)))
        exchange_reply_put(exchange, created, &trace_schema, &trace);
}

static void get_trace(struct exchange *exchange)
{
    struct trace trace;
    if (exchange_check(exchange, traces_get(exchange->core, &exchange->call, exchange->id, &trace)))
        exchange_reply_object(exchange, 200, &trace_schema, &trace);
}

static void delete_trace(struct exchange *exchange)
{
    exchange_then(exchange, traces_stop(exchange->core, &exchange->call, exchange->id),
                  exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"PUT", "/traces/{id}", put_trace, .body = &trace_schema, .body_takes_id = true},
    {"GET", "/traces/{id}", get_trace},
    {"DELETE", "/traces/{id}", delete_trace},
};
const struct api_table native_traces = {NATIVE_TABLE(routes)};
