#include "core/admin/grants.h"

#include "api/native/native.h"
#include "core/id.h"

#include <jansson.h>

struct grant_query {
    const char *user;
    struct strings groups;
};

static const struct field query_fields[] = {
    {ID_FIELD(struct grant_query, user, "user")},
    {IDS_FIELD(struct grant_query, groups, "group")},
};
static const struct schema query_schema = {SCHEMA(struct grant_query, query_fields)};

struct outcome {
    const struct grant_view *stored;
    bool created;
};

static void write_view(struct buf *out, const struct grant_view *view)
{
    json_begin_object(out, NULL);
    schema_write_members(out, &grant_schema, &view->grant);
    if (view->warnings.count)
        json_put_texts(out, "warnings", view->warnings);
    json_end_object(out);
}

static void list_grants(struct exchange *exchange)
{
    const struct grant_query *query = exchange->query;
    struct page page;
    if (!exchange_check(exchange, grants_list(exchange->core->grants, &exchange->call, query->user,
                                              query->groups, exchange->page, &page)))
        return;
    exchange_begin_list(exchange);
    for (size_t i = 0; i < page.count; i++)
        write_view(&exchange->out, page.items[i]);
    exchange_reply_list(exchange, page.next);
}

static void get_grant(struct exchange *exchange)
{
    const struct grant_view *view;
    if (!exchange_check(exchange,
                        grants_get(exchange->core->grants, &exchange->call, exchange->id, &view)))
        return;
    write_view(&exchange->out, view);
    exchange_reply(exchange, 200);
}

static void reply_stored(struct exchange *exchange)
{
    const struct outcome *outcome = exchange->state;
    const char *invented = exchange->id ? NULL : outcome->stored->grant.id;
    if (outcome->created)
        http_set_header(exchange->request, "Location", exchange_path(exchange, invented));
    write_view(&exchange->out, outcome->stored);
    exchange_reply(exchange, outcome->created ? 201 : 200);
}

/* What was read can be put back. */
static enum status read_grant(json_t *json, void **body, struct validation *validation)
{
    json_object_del(json, "warnings");
    *body = arena_alloc(validation->arena, grant_schema.size);
    return schema_read(&grant_schema, json, *body, validation);
}

/* Serves POST too, where the path names no grant and core invents the ID. */
static void put_grant(struct exchange *exchange)
{
    struct outcome *outcome = exchange_new_state(exchange, sizeof *outcome);
    struct grant *grant = exchange->body;
    if (!exchange->id && grant->id) {
        exchange_refuse(exchange, 400, "id", "is chosen by the server; use PUT to name a grant");
        return;
    }
    enum status status = grants_put(exchange->core->grants, &exchange->call, grant,
                                    &outcome->stored, &outcome->created);
    exchange_then(exchange, status, reply_stored);
}

static void delete_grant(struct exchange *exchange)
{
    enum status status = grants_remove(exchange->core->grants, &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "/grants", list_grants, .query = &query_schema, .paged = true},
    {"POST", "/grants", put_grant, .read_body = read_grant},
    {"GET", "/grants/{id}", get_grant},
    {"PUT", "/grants/{id}", put_grant, .read_body = read_grant, .body_takes_id = true},
    {"DELETE", "/grants/{id}", delete_grant},
};
const struct api_table native_grants = {NATIVE_TABLE(routes)};
