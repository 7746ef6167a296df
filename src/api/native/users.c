#include "api/native/native.h"
#include "core/directory.h"

struct outcome {
    const struct user *stored;
    bool created;
};

static void list_users(struct exchange *exchange)
{
    struct page page;
    if (exchange_check(exchange, directory_list(exchange->core->directory, &exchange->call,
                                                exchange->query, exchange->page, &page)))
        exchange_reply_page(exchange, &user_schema, &page);
}

static void get_user(struct exchange *exchange)
{
    const struct user *user;
    if (exchange_check(exchange, directory_get(exchange->core->directory, &exchange->call,
                                               exchange->id, &user)))
        exchange_reply_object(exchange, 200, &user_schema, user);
}

static void reply_stored(struct exchange *exchange)
{
    const struct outcome *outcome = exchange->state;
    exchange_reply_put(exchange, outcome->created, &user_schema, outcome->stored);
}

static void put_user(struct exchange *exchange)
{
    struct outcome *outcome = exchange_new_state(exchange, sizeof *outcome);
    enum status status = directory_put(exchange->core->directory, &exchange->call, exchange->body,
                                       &outcome->stored, &outcome->created);
    exchange_then(exchange, status, reply_stored);
}

static void delete_user(struct exchange *exchange)
{
    enum status status = directory_remove(exchange->core->directory, &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "/users", list_users, .query = &selection_schema, .paged = true},
    {"GET", "/users/{id}", get_user},
    {"PUT", "/users/{id}", put_user, .body = &user_schema, .body_takes_id = true},
    {"DELETE", "/users/{id}", delete_user},
};
const struct api_table native_users = {NATIVE_TABLE(routes)};
