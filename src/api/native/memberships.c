/* /groups and /aliases, which differ only in the table of core that they show. */
#include "core/users/memberships.h"

#include "api/native/long_answer.h"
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

/* So many members take the room of one item of a long answer. */
enum { MEMBERS_IN_AN_ITEM = 8 };

struct answer {
    bool created;
    struct member_list member_list; /* its members are dropped as they are written */
    struct page page;               /* empty unless the answer is a page */
};

static bool write_members(struct exchange *exchange)
{
    struct answer *answer = exchange->state;
    struct strings *left = &answer->member_list.members;
    struct buf *out = &exchange->out;
    for (size_t i = 0; i < MEMBERS_IN_AN_ITEM && left->count; i++, left->count--)
        json_put_text(out, NULL, *left->items++);
    if (left->count)
        return true;
    json_end_array(out);
    json_end_object(out);
    if (answer->page.count) {
        json_end_array(out);
        json_put_text(out, "next", answer->page.next);
        json_end_object(out);
    }
    return false;
}

static void reply_long_list(struct exchange *exchange)
{
    const struct answer *answer = exchange->state;
    json_begin_object(&exchange->out, NULL);
    json_put_text(&exchange->out, "id", answer->member_list.id);
    json_begin_array(&exchange->out, "members");
    if (answer->created)
        http_set_header(exchange->request, "Location", exchange_path(exchange, NULL));
    long_answer_start(exchange, answer->created ? 201 : 200,
                      answer->member_list.members.count / MEMBERS_IN_AN_ITEM, write_members);
}

/* Only a page of one long list is pending. */
static void reply_long_page(struct exchange *exchange)
{
    struct answer *answer = exchange->state;
    answer->member_list = *(const struct member_list *)answer->page.items[0];
    json_begin_object(&exchange->out, NULL);
    json_begin_array(&exchange->out, "items");
    reply_long_list(exchange);
}

static void list_memberships(struct exchange *exchange)
{
    const struct member_list_query *query = exchange->query;
    struct answer *answer = exchange_new_state(exchange, sizeof *answer);
    enum status status = memberships_list(memberships_of(exchange), &exchange->call, query->members,
                                          exchange->page, &answer->page);
    if (status == STATUS_OK)
        exchange_reply_page(exchange, &member_list_schema, &answer->page);
    else
        exchange_then(exchange, status, reply_long_page);
}

/* Counts the list against the caller's share of answers, before any of it is copied. */
static struct answer *expect_member_list(struct exchange *exchange)
{
    const char *id = exchange->id;
    size_t count = id_canonicalise(&exchange->call.arena, &id)
                       ? 0
                       : memberships_count(memberships_of(exchange), id);
    http_expect_answer(exchange->request, count / MEMBERS_IN_AN_ITEM * EXCHANGE_ITEM_BYTES);
    return exchange_new_state(exchange, sizeof(struct answer));
}

static void reply_member_list(struct exchange *exchange)
{
    struct answer *answer = exchange->state;
    enum status status = memberships_get(memberships_of(exchange), &exchange->call, exchange->id,
                                         &answer->member_list);
    if (status == STATUS_OK)
        exchange_reply_put(exchange, answer->created, &member_list_schema, &answer->member_list);
    else
        exchange_then(exchange, status, reply_long_list);
}

static void get_member_list(struct exchange *exchange)
{
    expect_member_list(exchange);
    reply_member_list(exchange);
}

static void put_member_list(struct exchange *exchange)
{
    struct answer *answer = expect_member_list(exchange);
    enum status status = memberships_put(memberships_of(exchange), &exchange->call, exchange->body,
                                         &answer->created);
    exchange_then(exchange, status, reply_member_list);
}

static void patch_member_list(struct exchange *exchange)
{
    expect_member_list(exchange);
    enum status status =
        memberships_patch(memberships_of(exchange), &exchange->call, exchange->id, exchange->body);
    exchange_then(exchange, status, reply_member_list);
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
