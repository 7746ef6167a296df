/* What the files of this adapter share. Each of its routes has the seal as its context. */
#pragma once

#include "api/problem.h"
#include "api/seal/seal.h"
#include "core/feeds/subscriptions.h"

struct resource;

/* A callback in the making. Its call is by the subscription's owner. */
struct notice {
    struct core *core;
    struct call *call;
    const struct subscription *subscription; /* only its ID, owner, callback and secret */
    const void *body;                        /* the resource, as its API's schema describes it */
    const struct delivery *delivery;
    struct buf *out;
};

/* One API, with the one kind of resource that it may have (resource.h). */
struct seal_api {
    struct api_table table;
    const char *dialect;
    unsigned features;
    const struct renaming *renamings;

    const struct schema *schema;
    bool is_configuration;    /* otherwise a subscription */
    const char *const *fixed; /* the members that never change; NULL-terminated, or NULL */
    const char *lifetime;     /* the member that has it in seconds; or NULL */

    /* Hands the resource to core. */
    enum status (*store)(struct exchange *exchange, struct resource *resource);

    /* Optional. Once it is stored, writes further members of the answer. May be pending. */
    enum status (*conclude)(struct exchange *exchange, const struct resource *resource);

    /* Optional. Writes the body of a callback, unless there is none. May be pending. */
    enum status (*word)(const struct notice *notice);
    size_t batch_limit;
};

extern const struct seal_api seal_reporting, seal_events, seal_retrieval, seal_service_areas,
    seal_history;

#define SEAL_TABLE(prefix, routes)                                         \
    {                                                                      \
        API_TABLE(prefix, routes), .adapt = seal_adapt_problem,            \
                                   .drop_unknown = seal_drop_from_resource \
    }
#define FEATURE(number) (1U << ((number)-1))

const struct seal_api *seal_api_of(const struct exchange *exchange);

/* Names the field by a JSON pointer, and adds a cause of TS 29.500 5.2.7.2. */
void seal_adapt_problem(struct exchange *exchange, struct http_problem *problem);

/* As seal_drop_unknown, by the schema of the API's resource. */
void seal_drop_from_resource(const struct api_binding *binding, struct json_t *json);

/* Unless the caller is a server or an admin, answers 403 and returns false. */
bool seal_admit(struct exchange *exchange);

/* TS 29.122 5.2.5.3. It is tried once. */
void seal_send_test(struct exchange *exchange, const char *callback, const char *resource_uri);
