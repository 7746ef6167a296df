/* /groups and /aliases, which differ only in whose rosters they are. */
#include "core/rosters.h"

#include "api/native/native.h"
#include "core/id.h"

struct roster_query {
    struct strings members;
};

static const struct field query_fields[] = {
    {IDS_FIELD(struct roster_query, members, "member")},
};
static const struct schema query_schema = {SCHEMA(struct roster_query, query_fields)};

static struct rosters *rosters_of(const struct exchange *exchange)
{
    return exchange->binding->table == &native_groups ? exchange->core->groups
                                                      : exchange->core->aliases;
}

static void list_rosters(struct exchange *exchange)
{
    const struct roster_query *query = exchange->query;
    struct page page;
    if (exchange_check(exchange, rosters_list(rosters_of(exchange), &exchange->call, query->members,
                                              exchange->page, &page)))
        exchange_reply_page(exchange, &roster_schema, &page);
}

/* Also the end of a change. Only a PUT has a state: whether it created the roster. */
static void get_roster(struct exchange *exchange)
{
    const bool *created = exchange->state;
    struct roster roster;
    if (exchange_check(exchange,
                       rosters_get(rosters_of(exchange), &exchange->call, exchange->id, &roster)))
        exchange_reply_put(exchange, created && *created, &roster_schema, &roster);
}

static void put_roster(struct exchange *exchange)
{
    bool *created = exchange_new_state(exchange, sizeof *created);
    enum status status =
        rosters_put(rosters_of(exchange), &exchange->call, exchange->body, created);
    exchange_then(exchange, status, get_roster);
}

static void patch_roster(struct exchange *exchange)
{
    enum status status =
        rosters_patch(rosters_of(exchange), &exchange->call, exchange->id, exchange->body);
    exchange_then(exchange, status, get_roster);
}

static void delete_roster(struct exchange *exchange)
{
    enum status status = rosters_remove(rosters_of(exchange), &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "", list_rosters, .query = &query_schema, .paged = true},
    {"GET", "/{id}", get_roster},
    {"PUT", "/{id}", put_roster, .body = &roster_schema, .body_takes_id = true},
    {"PATCH", "/{id}", patch_roster, .body = &roster_patch_schema},
    {"DELETE", "/{id}", delete_roster},
};
const struct api_table native_groups = {API_TABLE(NATIVE_PREFIX "/groups", routes)};
const struct api_table native_aliases = {API_TABLE(NATIVE_PREFIX "/aliases", routes)};
