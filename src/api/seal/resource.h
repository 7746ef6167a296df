/*
 * The life of a resource, which is the same in each API. Core holds it as a configuration or a
 * subscription, whose context is the resource's JSON.
 */
#pragma once

#include "api/seal/internal.h"
#include "core/clients/configurations/configurations.h"

struct resource {
    const char *id;  /* NULL until it is stored */
    const char *uri; /* of its collection */
    bool is_new;
    const void *body;    /* as the API's schema describes it */
    struct json_t *json; /* what the answer will show; only within the API's `store` */
    const char *context, *shown;
    time_ms expires_at; /* by the API's `lifetime`; or 0 */

    const struct configuration *configuration; /* once it is stored as one */
    void *state;                               /* the API's */
};

void resource_post(struct exchange *exchange);
void resource_get(struct exchange *exchange);
void resource_put(struct exchange *exchange);
void resource_patch(struct exchange *exchange);
void resource_delete(struct exchange *exchange);

/* For an API's `store`. They fill in the ID, the dialect and the context. */
enum status resource_store_configuration(struct exchange *exchange, struct resource *resource,
                                         struct configuration *configuration);
enum status resource_store_subscription(struct exchange *exchange, struct resource *resource,
                                        struct subscription *subscription);

/* In the call's arena. */
const char *resource_uri(struct exchange *exchange, const struct resource *resource);
