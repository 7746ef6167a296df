#include "core/feeds/subscriptions.h"

#include "api/native/native.h"
#include "core/users/owners.h"

#include <jansson.h>

/* What a subscription shows and does not take, so that what was read can be put back. */
#define READ_ONLY                                                                                  \
    STRINGS("owner", "configurationId", "backlog", "deliveredSeq", "lastSuccessAt", "lastErrorAt", \
            "lastError", "paused")

/* A page is written in one piece, so it ends early once it is this long. */
enum { LONGEST_PAGE_BYTES = 1 << 20 };

static void write_view(struct buf *out, const struct subscription_view *view)
{
    json_begin_object(out, NULL);
    schema_write_members(out, &subscription_schema, &view->subscription);
    json_put_text(out, "owner", view->subscription.owner.id);
    json_put_text(out, "configurationId", view->subscription.configuration_id);
    schema_write_members(out, &subscription_state_schema, &view->state);
    json_end_object(out);
}

static void list_subscriptions(struct exchange *exchange)
{
    struct page page;
    if (!exchange_check(exchange, subscriptions_list(exchange->core->subscriptions, &exchange->call,
                                                     exchange->page, &page)))
        return;
    exchange_begin_list(exchange);
    for (size_t i = 0; i < page.count; i++) {
        const struct subscription_view *view = page.items[i];
        write_view(&exchange->out, view);
        if (exchange->out.length > LONGEST_PAGE_BYTES && i + 1 < page.count)
            page = (struct page){.next = view->subscription.id};
    }
    exchange_reply_list(exchange, page.next);
}

static void reply_subscription(struct exchange *exchange, unsigned code)
{
    struct subscription_view view;
    if (!exchange_check(exchange, subscriptions_get(exchange->core->subscriptions, &exchange->call,
                                                    exchange->id, &view)))
        return;
    write_view(&exchange->out, &view);
    exchange_reply(exchange, code);
}

static void get_subscription(struct exchange *exchange)
{
    reply_subscription(exchange, 200);
}

static void reply_created(struct exchange *exchange)
{
    http_set_header(exchange->request, "Location", exchange_path(exchange, exchange->id));
    reply_subscription(exchange, 201);
}

static enum status read_subscription(json_t *json, void **body, struct validation *validation)
{
    STRINGS_FOR_EACH (name, READ_ONLY)
        json_object_del(json, name);
    *body = arena_alloc(validation->arena, subscription_schema.size);
    return schema_read(&subscription_schema, json, *body, validation);
}

static void post_subscription(struct exchange *exchange)
{
    enum status status = subscriptions_create(exchange->core->subscriptions, &exchange->call,
                                              exchange->body, &exchange->id);
    exchange_then(exchange, status, reply_created);
}

static void put_subscription(struct exchange *exchange)
{
    enum status status =
        subscriptions_replace(exchange->core->subscriptions, &exchange->call, exchange->body);
    exchange_then(exchange, status, get_subscription);
}

static void put_owner(struct exchange *exchange)
{
    const struct handover *handover = exchange->body;
    enum status status = subscriptions_hand_over(exchange->core->subscriptions, &exchange->call,
                                                 exchange->id, handover->token_id);
    exchange_then(exchange, status, get_subscription);
}

static void delete_subscription(struct exchange *exchange)
{
    enum status status =
        subscriptions_cancel(exchange->core->subscriptions, &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "/subscriptions", list_subscriptions, .paged = true},
    {"POST", "/subscriptions", post_subscription, .read_body = read_subscription},
    {"GET", "/subscriptions/{id}", get_subscription},
    {"PUT", "/subscriptions/{id}", put_subscription, .read_body = read_subscription,
     .body_takes_id = true},
    {"DELETE", "/subscriptions/{id}", delete_subscription},
    {"PUT", "/subscriptions/{id}/owner", put_owner, .body = &handover_schema},
};
const struct api_table native_subscriptions = {NATIVE_TABLE(routes)};
