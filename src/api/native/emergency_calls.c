#include "api/native/native.h"
#include "core/reports/gsm_locating.h"

struct emergency_call {
    const char *id;
};

static const struct field call_fields[] = {
    {FIELD(struct emergency_call, id, "id", FIELD_TEXT), .required = true},
};

/* An emergency is not refused for a member that we do not know. */
static const struct schema call_schema = {SCHEMA(struct emergency_call, call_fields),
                                          .lenient = true};

static void reply_accepted(struct exchange *exchange)
{
    exchange_reply_object(exchange, 202, &call_schema, exchange->body);
}

static void post_call(struct exchange *exchange)
{
    const struct emergency_call *body = exchange->body;
    exchange_then(exchange,
                  gsm_locating_begin_call(exchange->core->gsm_locating, &exchange->call, body->id),
                  reply_accepted);
}

static const struct api_route routes[] = {
    {"POST", "/emergency-calls", post_call, .body = &call_schema, .unmetered = true, .alarm = true},
};
const struct api_table native_emergency_calls = {NATIVE_TABLE(routes)};
