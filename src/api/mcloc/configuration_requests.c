/* One user configures another, TS 24.283 6.3.2.7. Each pair of the two has one configuration. */
#include "api/body.h"
#include "api/mcloc/configuration_json.h"
#include "api/mcloc/internal.h"
#include "core/clients/configurations/configurations.h"

#include <jansson.h>

struct configuration_request {
    struct client_configuration asked;
    const struct configuration *stored;
};

static bool asks_for_anything(const struct reporting *reporting)
{
    return reporting->triggers.count || reporting->report || reporting->min_interval;
}

static enum status apply(struct configurations *configurations, struct call *call,
                         struct configuration_request *request)
{
    struct client_configuration sum = request->asked;
    const char *target = sum.requester;
    const char *id = configurations_id_of(call, MCLOC_DIALECT, target);
    const struct configuration *old = configurations_peek(configurations, id);
    if (old && sum.scope == SCOPE_UPDATE) {
        sum.normal = reporting_updated(&old->normal, &sum.normal, &call->arena);
        if (old->emergency)
            sum.emergency = reporting_updated(old->emergency, &sum.emergency, &call->arena);
        sum.store_history = sum.store_history || old->store_history;
    }
    if (!asks_for_anything(&sum.normal) && !asks_for_anything(&sum.emergency))
        return old ? configurations_cancel(configurations, call, id) : STATUS_OK;
    struct configuration configuration = {
        .targets.ids = STRINGS(target),
        .normal = sum.normal,
        .emergency = asks_for_anything(&sum.emergency) ? &sum.emergency : NULL,
        .store_history = sum.store_history,
        .dialect = MCLOC_DIALECT,
    };
    return configurations_put(configurations, call, target, &configuration, &request->stored);
}

static void reply(struct exchange *exchange)
{
    const struct configuration_request *request = exchange->state;
    mcloc_configuration_write(&exchange->out, &request->asked);
    exchange_reply(exchange, 201);
}

static void post_request(struct exchange *exchange)
{
    json_t *json = body_parse(exchange);
    if (!json)
        return;
    struct configuration_request *request = exchange_new_state(exchange, sizeof *request);
    struct scrutiny scrutiny = exchange_scrutiny(exchange);
    enum status status = mcloc_configuration_read(json, &request->asked, &scrutiny);
    json_decref(json);
    if (status == STATUS_OK && !request->asked.requester)
        status = fault_set(scrutiny.fault, STATUS_INVALID, "mcServiceId", "is required");
    if (status == STATUS_OK)
        status = apply(exchange->core->configurations, &exchange->call, request);
    /* The standard answers before it looks at rights. Core has audited the refusal. */
    exchange_then(exchange, status == STATUS_FORBIDDEN ? STATUS_OK : status, reply);
}

static const struct api_route routes[] = {{"POST", "/configrequest", post_request}};
const struct api_table mcloc_configuration_requests = {MCLOC_INFORMATION_TABLE(routes)};
