/* For load balancers and supervisors, which hold no token. */
#include "api/native/native.h"
#include "api/query.h"

static void get_health(struct exchange *exchange)
{
    buf_printf(&exchange->out, "{\"status\":\"ok\"%s}",
               exchange->core->settings->passive ? ",\"passive\":true" : "");
    exchange_reply(exchange, 200);
}

static void get_readiness(struct exchange *exchange)
{
    if (core_is_ready(exchange->core))
        get_health(exchange);
    else
        exchange_refuse(exchange, 503, NULL, "the store is not taking writes");
}

static const struct api_route routes[] = {
    {"GET", "/healthz", get_health, .query = &query_anything, .public = true},
    {"GET", "/readyz", get_readiness, .query = &query_anything, .public = true},
};
const struct api_table native_health = {API_TABLE("", routes)};
