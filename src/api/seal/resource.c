#include "api/seal/resource.h"

#include "api/body.h"
#include "api/seal/reading.h"

#include <jansson.h>
#include <string.h>

struct held {
    const char *dialect, *context;
    time_ms expires_at;
};

/* A change builds on those that are still pending, but only what is stored is shown. */
enum purpose { TO_SHOW, TO_CHANGE };

static enum status look_up(struct exchange *exchange, enum purpose purpose, struct held *held)
{
    const struct core *core = exchange->core;
    const struct configuration *configuration;
    struct subscription_view view;
    enum status status;
    if (seal_api_of(exchange)->is_configuration) {
        status = (purpose == TO_SHOW ? configurations_get : configurations_get_newest)(
            core->configurations, &exchange->call, exchange->id, &configuration);
        if (status == STATUS_OK)
            *held = (struct held){configuration->dialect, configuration->context,
                                  configuration->expires_at};
    } else {
        status = purpose == TO_SHOW
                     ? subscriptions_get(core->subscriptions, &exchange->call, exchange->id, &view)
                     : subscriptions_get_newest(core->subscriptions, &exchange->call, exchange->id,
                                                &view.subscription);
        if (status == STATUS_OK)
            *held = (struct held){view.subscription.dialect, view.subscription.context,
                                  view.subscription.expires_at};
    }
    return status;
}

/* On failure it has answered. What another API made is not found here. */
static bool find(struct exchange *exchange, enum purpose purpose, struct held *held)
{
    if (!seal_admit(exchange))
        return false;
    enum status status = look_up(exchange, purpose, held);
    if (status == STATUS_OK && !text_equals(held->dialect, seal_api_of(exchange)->dialect))
        status = fault_set(&exchange->call.fault, STATUS_NOT_FOUND, NULL,
                           "this was made through another API");
    return exchange_check(exchange, status);
}

enum status resource_store_configuration(struct exchange *exchange, struct resource *resource,
                                         struct configuration *configuration)
{
    struct configurations *configurations = exchange->core->configurations;
    configuration->dialect = seal_api_of(exchange)->dialect;
    configuration->context = resource->context;
    if (!resource->is_new)
        return configurations_update(configurations, &exchange->call, resource->id, configuration,
                                     &resource->configuration);
    enum status status = configurations_create(configurations, &exchange->call, configuration,
                                               &resource->configuration);
    resource->id = resource->configuration ? resource->configuration->id : NULL;
    return status;
}

enum status resource_store_subscription(struct exchange *exchange, struct resource *resource,
                                        struct subscription *subscription)
{
    struct subscriptions *subscriptions = exchange->core->subscriptions;
    subscription->id = resource->id;
    subscription->dialect = seal_api_of(exchange)->dialect;
    subscription->context = resource->context;
    return resource->is_new
               ? subscriptions_create(subscriptions, &exchange->call, subscription, &resource->id)
               : subscriptions_replace(subscriptions, &exchange->call, subscription);
}

const char *resource_uri(struct exchange *exchange, const struct resource *resource)
{
    return arena_printf(&exchange->call.arena, "%s/%s", resource->uri, resource->id);
}

/* The standard wants a whole URI in Location, so it is made from the name that the caller used. */
static const char *collection_uri(struct exchange *exchange)
{
    const struct http_request *request = exchange->request;
    const char *host = http_request_header(request, "Host"), *path = exchange_path(exchange, NULL);
    struct arena *arena = &exchange->call.arena;
    if (exchange->id)
        path = arena_strndup(arena, path, (size_t)(strrchr(path, '/') - path));
    if (!host || !*host || !text_is_utf8(host, strlen(host)))
        return path;
    bool secure =
        http_request_is_secure(request) ||
        span_equals_nocase(span_of(http_request_header(request, "X-Forwarded-Proto")), "https");
    return arena_printf(arena, "%s://%s%s", secure ? "https" : "http", host, path);
}

static void reply_concluded(struct exchange *exchange)
{
    const struct resource *resource = exchange->state;
    json_end_object(&exchange->out);
    if (resource->is_new)
        http_set_header(exchange->request, "Location", resource_uri(exchange, resource));
    exchange_reply(exchange, resource->is_new ? 201 : 200);
}

static void reply_stored(struct exchange *exchange)
{
    const struct seal_api *api = seal_api_of(exchange);
    const struct resource *resource = exchange->state;
    /* Without its last brace, so that more members can follow. */
    buf_add(&exchange->out, resource->shown, strlen(resource->shown) - 1);
    exchange_then(exchange, api->conclude ? api->conclude(exchange, resource) : STATUS_OK,
                  reply_concluded);
}

static enum status check_fixed(struct exchange *exchange, const json_t *old, const json_t *json)
{
    for (const char *const *name = seal_api_of(exchange)->fixed; old && name && *name; name++) {
        const json_t *before = json_object_get(old, *name), *after = json_object_get(json, *name);
        if ((before || after) && !json_equal(before, after))
            return fault_set(&exchange->call.fault, STATUS_FORBIDDEN, *name, SEAL_FIXED);
    }
    return STATUS_OK;
}

static const json_t *lifetime_in(const struct exchange *exchange, const json_t *json)
{
    const char *name = seal_api_of(exchange)->lifetime;
    return name ? json_object_get(json, name) : NULL;
}

/* It releases `json`. Unless `expires_at` is given, the lifetime runs from now. */
static void store(struct exchange *exchange, json_t *json, const json_t *old, time_ms expires_at)
{
    const struct seal_api *api = seal_api_of(exchange);
    struct arena *arena = &exchange->call.arena;
    void *body = arena_alloc(arena, api->schema->size);
    struct resource *resource = exchange_new_state(exchange, sizeof *resource);
    *resource = (struct resource){exchange->id, collection_uri(exchange), !old, body,
                                  json,         .expires_at = expires_at};
    enum status status = seal_read_body(exchange, api->schema, json, body);
    if (status == STATUS_OK)
        status = check_fixed(exchange, old, json);
    if (status == STATUS_OK) {
        const json_t *lifetime = lifetime_in(exchange, json);
        if (lifetime && !expires_at)
            resource->expires_at = exchange->call.now + json_integer_value(lifetime) * SECOND;
        resource->context = seal_dump(json, arena);
        status = api->store(exchange, resource);
        resource->shown = seal_dump(json, arena);
    }
    json_decref(json);
    exchange_then(exchange, status, reply_stored);
}

void resource_post(struct exchange *exchange)
{
    json_t *json = seal_admit(exchange) ? body_parse(exchange) : NULL;
    if (json)
        store(exchange, json, NULL, 0);
}

void resource_get(struct exchange *exchange)
{
    struct held held = {0};
    if (!find(exchange, TO_SHOW, &held))
        return;
    buf_add_text(&exchange->out, held.context);
    exchange_reply(exchange, 200);
}

void resource_put(struct exchange *exchange)
{
    struct held held = {0};
    json_t *json = find(exchange, TO_CHANGE, &held) ? body_parse(exchange) : NULL;
    if (!json)
        return;
    json_t *old = json_loads(held.context, 0, NULL);
    store(exchange, json, old, 0);
    json_decref(old);
}

/* RFC 7396. Returns a new value. */
static json_t *merged(json_t *target, json_t *patch)
{
    if (!json_is_object(patch))
        return json_incref(patch);
    json_t *result = json_is_object(target) ? json_deep_copy(target) : json_object();
    for (void *at = json_object_iter(patch); at; at = json_object_iter_next(patch, at)) {
        const char *name = json_object_iter_key(at);
        json_t *value = json_object_iter_value(at);
        if (json_is_null(value))
            json_object_del(result, name);
        else
            json_object_set_new(result, name, merged(json_object_get(result, name), value));
    }
    return result;
}

void resource_patch(struct exchange *exchange)
{
    struct held held = {0};
    json_t *patch = find(exchange, TO_CHANGE, &held) ? body_parse(exchange) : NULL;
    if (!patch)
        return;
    json_t *old = json_loads(held.context, 0, NULL);
    store(exchange, merged(old, patch), old, lifetime_in(exchange, patch) ? 0 : held.expires_at);
    json_decref(old);
    json_decref(patch);
}

void resource_delete(struct exchange *exchange)
{
    const struct core *core = exchange->core;
    struct held held = {0};
    if (!find(exchange, TO_CHANGE, &held))
        return;
    enum status status =
        seal_api_of(exchange)->is_configuration
            ? configurations_cancel(core->configurations, &exchange->call, exchange->id)
            : subscriptions_cancel(core->subscriptions, &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}
