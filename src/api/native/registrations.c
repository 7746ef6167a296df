#include "core/clients/registrations.h"

#include "api/native/native.h"
#include "core/id.h"

struct registration_query {
    const char *user;
};

static const struct field query_fields[] = {{ID_FIELD(struct registration_query, user, "id")}};
static const struct schema query_schema = {SCHEMA(struct registration_query, query_fields)};

static void list_registrations(struct exchange *exchange)
{
    const struct registration_query *query = exchange->query;
    struct page page;
    if (exchange_check(exchange, registrations_list(exchange->core->registrations, &exchange->call,
                                                    query->user, exchange->page, &page)))
        exchange_reply_page(exchange, &registration_schema, &page);
}

static void get_registration(struct exchange *exchange)
{
    const struct registration *registration;
    if (exchange_check(exchange, registrations_get(exchange->core->registrations, &exchange->call,
                                                   exchange->id, &registration)))
        exchange_reply_object(exchange, 200, &registration_schema, registration);
}

static void delete_registration(struct exchange *exchange)
{
    enum status status =
        registrations_remove(exchange->core->registrations, &exchange->call, exchange->id);
    exchange_then(exchange, status, exchange_reply_empty);
}

static const struct api_route routes[] = {
    {"GET", "/registrations", list_registrations, .query = &query_schema, .paged = true},
    {"GET", "/registrations/{id}", get_registration},
    {"DELETE", "/registrations/{id}", delete_registration},
};
const struct api_table native_registrations = {NATIVE_TABLE(routes)};
