/* SS_Events, TS 29.549 7.5.1, for the events of location management. */
#include "api/seal/resource.h"
#include "api/seal/watches.h"
#include "core/clients/requests/location_requests.h"
#include "core/id.h"

#include <jansson.h>

enum {
    TEST_NOTIFICATION = 1,
    LOCATION_INFO_CHANGE = 3,
    LOCATION_DEVIATION = 9,
    LOCATION_AREA_MONITOR = 11,
    SUBSC_UPDATE = 12,
    PARTIAL_FAILURE = 15,
    VAL_SRV_AREA = 16,
};

enum { BATCH_LIMIT = 1000 };

struct subscribing {
    struct watches watches;
    struct request_answer answer;
};

/* TS 29.549 5.2.3: a one-time request gets its events in the answer, and no resource is kept. */
static bool is_retrieval(const struct resource *resource)
{
    const struct event_request *request =
        ((const struct event_subscription *)resource->body)->request;
    return resource->is_new && request->immediate && request->method == METHOD_ONE_TIME;
}

static bool is_known(const struct core *core, const char *id)
{
    struct person person;
    people_find(core, id, &person);
    struct unit_walk walk = units_of(core->units, &person);
    return person.entry || unit_walk_next(&walk);
}

static void note_unknown(const struct core *core, const struct watch *watch, json_t *json)
{
    json_t *event = json_array_get(json_object_get(json, "eventSubs"), watch->place);
    for (size_t i = 0; i < watch->targets.count; i++) {
        const struct val_target *target = &watch->targets.items[i];
        if (is_known(core, target->id))
            continue;
        if (!json_object_get(event, "partialFailRep"))
            json_object_set_new(event, "partialFailRep", json_pack("{s[]}", "valTgtUes"));
        json_array_append_new(
            json_object_get(json_object_get(event, "partialFailRep"), "valTgtUes"),
            json_pack("{ss*ss*}", "valUserId", target->user, "valUeId", target->ue));
    }
}

static void add_period(struct periods *periods, time_ms period, struct arena *arena)
{
    for (size_t i = 0; i < periods->count; i++) {
        if (periods->items[i] == period)
            return;
    }
    time_ms *items = arena_extend(arena, periods->items, periods->count, sizeof period);
    items[periods->count++] = period;
    periods->items = items;
}

static void add_watch(struct subscription *subscription, const struct watch *watch,
                      struct arena *arena)
{
    subscription->targets.all |= watch->event == SEAL_AREA_MONITOR;
    for (size_t i = 0; i < watch->targets.count; i++)
        strings_add(&subscription->targets.ids, arena, watch->targets.items[i].id);
    if (watch->on_event)
        subscription->events |=
            1U << (watch->event == SEAL_LOCATION_CHANGE ? EVENT_LOCATION : EVENT_AREA);
    if (watch->period)
        add_period(&subscription->periods, watch->period, arena);
    if (watch->area_id)
        strings_add(&subscription->areas, arena, watch->area_id);
    if (watch->fence.parts.count) {
        struct fences *fences = &subscription->fences;
        struct area *items = arena_extend(arena, fences->items, fences->count, sizeof *items);
        items[fences->count++] = watch->fence;
        fences->items = items;
    }
}

/* The radios that are named are asked first. One that is silent shows its last location. */
static enum status retrieve(struct exchange *exchange, struct resource *resource,
                            const struct subscription *subscription)
{
    struct subscribing *subscribing = resource->state;
    struct location_request request = {.targets.ids = subscription->targets.ids};
    resource->id = id_invent(&exchange->call.arena, 's');
    enum status status = areas_require(exchange->core->areas, &exchange->call, subscription->areas);
    if (status != STATUS_OK || request.targets.ids.count == 0)
        return status;
    return location_requests_make(exchange->core->location_requests, &exchange->call, &request,
                                  &subscribing->answer);
}

static enum status store(struct exchange *exchange, struct resource *resource)
{
    const struct event_subscription *body = resource->body;
    const struct event_request *request = body->request;
    struct subscribing *subscribing = resource->state =
        arena_alloc(&exchange->call.arena, sizeof *subscribing);
    if (watches_of(&subscribing->watches, body, &exchange->call) != STATUS_OK)
        return STATUS_INVALID;
    bool once = request->method == METHOD_ONE_TIME;
    struct subscription subscription = {
        .min_interval = request->method == METHOD_PERIODIC ? 0 : request->period * SECOND,
        .expires_at = request->expires_at,
        .callback = body->callback,
        .without_current = !once,
        .max_deliveries = once ? 1 : request->max_reports,
    };
    for (size_t i = 0; i < subscribing->watches.count; i++) {
        add_watch(&subscription, &subscribing->watches.items[i], &exchange->call.arena);
        note_unknown(exchange->core, &subscribing->watches.items[i], resource->json);
    }
    return is_retrieval(resource) ? retrieve(exchange, resource, &subscription)
                                  : resource_store_subscription(exchange, resource, &subscription);
}

static enum status conclude(struct exchange *exchange, const struct resource *resource)
{
    const struct event_subscription *body = resource->body;
    const struct subscribing *subscribing = resource->state;
    if (body->wants_test && resource->is_new && !is_retrieval(resource))
        seal_send_test(exchange, body->callback, resource_uri(exchange, resource));
    struct notice notice = {exchange->core, &exchange->call, .out = &exchange->out};
    return body->request->immediate ? watches_write_details(&subscribing->watches, &notice)
                                    : STATUS_OK;
}

static enum status word(const struct notice *notice)
{
    struct buf *out = notice->out;
    struct watches watches;
    if (watches_of(&watches, notice->body, notice->call) != STATUS_OK)
        return STATUS_INVALID;
    json_begin_object(out, NULL);
    json_put_text(out, "subscriptionId", notice->subscription->id);
    return watches_write_details(&watches, notice);
}

static const struct api_route routes[] = {
    {"POST", "/subscriptions", resource_post},
    {"PUT", "/subscriptions/{id}", resource_put},
    {"PATCH", "/subscriptions/{id}", resource_patch},
    {"DELETE", "/subscriptions/{id}", resource_delete},
};

static const struct renaming renamings[] = {
    {"expiresAt", "eventReq.monDur"}, {"callback", "notificationDestination"},
    {"targets", "eventSubs"},         {"areas", "eventSubs"},
    {"fences", "eventSubs"},          {"periods", "eventSubs"},
    {"geometry", "eventSubs"},        {"radius", "eventSubs"},
    {"context", "eventSubs"},         {0},
};

static const char *const fixed[] = {"subscriberId", NULL};

const struct seal_api seal_events = {
    .table = SEAL_TABLE("/ss-events/v1", routes),
    .dialect = "ss-events",
    .features = FEATURE(TEST_NOTIFICATION) | FEATURE(LOCATION_INFO_CHANGE) |
                FEATURE(LOCATION_DEVIATION) | FEATURE(LOCATION_AREA_MONITOR) |
                FEATURE(SUBSC_UPDATE) | FEATURE(PARTIAL_FAILURE) | FEATURE(VAL_SRV_AREA),
    .renamings = renamings,
    .schema = &event_subscription_schema,
    .fixed = fixed,
    .store = store,
    .conclude = conclude,
    .word = word,
    .batch_limit = BATCH_LIMIT,
};
