/* /groups and /aliases, which differ only in the table of core that they show. */
#include "core/users/memberships.h"

#include "api/native/native.h"
#include "core/id.h"

struct member_list_query {
    struct strings members;
};

static const struct field query_fields[] = {
    {IDS_FIELD(struct member_list_query, members, "member")},
};
static const struct schema query_schema = {SCHEMA(struct member_list_query, query_fields)};

static struct memberships *memberships_of(const struct exchange *exchange)
{
    return exchange->binding->table == &native_groups ? exchange->core->groups
                                                      : exchange->core->aliases;
}

static void list_memberships(struct exchange *exchange)
{
    const struct member_list_query *query = exchange->query;
    struct page page;
    if (exchange_check(exchange, memberships_list(memberships_of(exchange), &exchange->call,
                                                  query->members, exchange->page, &page)))
        exchange_reply_page(exchange, &member_list_schema, &page);
}

/* Also answers a change. Only a PUT has a state: whether it created the group or alias. */
static void get_member_list(struct exchange *exchange)
{
    const bool *created = exchange->state;
    struct member_list member_list;
    if (exchange_check(exchange, memberships_get(memberships_of(exchange), &exchange->call,
                                                 exchange->id, &member_list)))
        exchange_reply_put(exchange, created && *created, &member_list_schema, &member_list);
}

static void put_member_list(struct exchange *exchange)
{
    bool *created = exchange_new_state(exchange, sizeof *created);
    enum status status =
        memberships_put(memberships_of(exchange), &exchange->call, exchange->body, created);
    exchange_then(exchange, status, get_member_list);
}

static void patch_member_list(struct exchange *exchange)
{
    enum status status =
        memberships_patch(memberships_of(exchange), &exchange->call, exchange->id, exchange->body);
    exchange_then(exchange, status, get_member_list);
}

static void delete_member_list(struct exchange *exchange)
{
    enum status status =
        memberships_remove(memberships_of(exchange), &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "", list_memberships, .query = &query_schema, .paged = true},
    {"GET", "/{id}", get_member_list},
    {"PUT", "/{id}", put_member_list, .body = &member_list_schema, .body_takes_id = true},
    {"PATCH", "/{id}", patch_member_list, .body = &member_list_patch_schema},
    {"DELETE", "/{id}", delete_member_list},
};
const struct api_table native_groups = {API_TABLE(NATIVE_PREFIX "/groups", routes)};
const struct api_table native_aliases = {API_TABLE(NATIVE_PREFIX "/aliases", routes)};
