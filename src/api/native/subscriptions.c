#include "core/feeds/subscriptions.h"

#include "api/body.h"
#include "api/native/native.h"

/* What a subscription shows and does not take, so that what was read can be put back. */
#define READ_ONLY                                                                                  \
    STRINGS("owner", "configurationId", "backlog", "deliveredSeq", "lastSuccessAt", "lastErrorAt", \
            "lastError")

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
    for (size_t i = 0; i < page.count; i++)
        write_view(&exchange->out, page.items[i]);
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

static bool read_subscription(struct exchange *exchange)
{
    return body_read_object(exchange, body_parse(exchange), &subscription_schema, exchange->id,
                            READ_ONLY);
}

static void post_subscription(struct exchange *exchange)
{
    if (read_subscription(exchange))
        exchange_then(exchange,
                      subscriptions_create(exchange->core->subscriptions, &exchange->call,
                                           exchange->body, &exchange->id),
                      reply_created);
}

static void put_subscription(struct exchange *exchange)
{
    if (read_subscription(exchange))
        exchange_then(
            exchange,
            subscriptions_replace(exchange->core->subscriptions, &exchange->call, exchange->body),
            get_subscription);
}

static void delete_subscription(struct exchange *exchange)
{
    enum status status =
        subscriptions_cancel(exchange->core->subscriptions, &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "/subscriptions", list_subscriptions, .paged = true},
    {"POST", "/subscriptions", post_subscription},
    {"GET", "/subscriptions/{id}", get_subscription},
    {"PUT", "/subscriptions/{id}", put_subscription},
    {"DELETE", "/subscriptions/{id}", delete_subscription},
};
const struct api_table native_subscriptions = {NATIVE_TABLE(routes)};
