#include "api/native/native.h"
#include "mcx/protection/vault.h"

struct key_body {
    const char *id, *user, *key;
};

static const struct field body_fields[] = {
    {FIELD(struct key_body, id, "id", FIELD_TEXT)},
    {FIELD(struct key_body, user, "user", FIELD_TEXT), .required = true},
    {FIELD(struct key_body, key, "key", FIELD_TEXT), .required = true},
};
static const struct schema body_schema = {SCHEMA(struct key_body, body_fields)};

struct key_query {
    const char *user;
};

static const struct field query_fields[] = {{FIELD(struct key_query, user, "user", FIELD_TEXT)}};
static const struct schema query_schema = {SCHEMA(struct key_query, query_fields)};

struct putting {
    struct xpk key;
    bool created;
};

static void list_keys(struct exchange *exchange)
{
    const struct key_query *query = exchange->query;
    struct page page;
    if (exchange_check(exchange, keyring_list(exchange->core->keyring, &exchange->call, query->user,
                                              exchange->page, &page)))
        exchange_reply_page(exchange, &xpk_schema, &page);
}

static void get_key(struct exchange *exchange)
{
    const struct xpk *key;
    if (exchange_check(exchange,
                       keyring_get(exchange->core->keyring, &exchange->call, exchange->id, &key)))
        exchange_reply_object(exchange, 200, &xpk_schema, key);
}

static void reply_put(struct exchange *exchange)
{
    const struct putting *putting = exchange->state;
    exchange_reply_put(exchange, putting->created, &xpk_schema, &putting->key);
}

static void put_key(struct exchange *exchange)
{
    const struct key_body *body = exchange->body;
    struct putting *putting = exchange_new_state(exchange, sizeof *putting);
    putting->key = (struct xpk){body->id, body->user};
    enum status status =
        vault_put(exchange->context, &exchange->call, &putting->key, body->key, &putting->created);
    exchange_then(exchange, status, reply_put);
}

static void delete_key(struct exchange *exchange)
{
    enum status status = keyring_remove(exchange->core->keyring, &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "/keys", list_keys, .query = &query_schema, .paged = true},
    {"GET", "/keys/{id}", get_key},
    {"PUT", "/keys/{id}", put_key, .body = &body_schema, .body_takes_id = true},
    {"DELETE", "/keys/{id}", delete_key},
};
const struct api_table native_keys = {NATIVE_TABLE(routes)};
