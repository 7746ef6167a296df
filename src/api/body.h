/* JSON bodies. On failure each of these answers the exchange. Use them only within `serve`. */
#pragma once

#include "api/exchange.h"

/* A body and what parsing it gave. It refers to nothing that the loop changes. */
struct parsed_body {
    struct span text;
    const char *charset, *id;
    const struct api_binding *binding;
    struct limits limits;

    enum status status;
    struct fault fault;
    struct json_t *json; /* its owner must json_decref it */
    void *object;        /* what the route's `body` or `read_body` made, or NULL */
    struct arena arena;  /* holds `object` */
};

/* Neither answers. The second may run on another thread. */
void parsed_body_prepare(struct parsed_body *parsed, struct exchange *exchange);
void parsed_body_fill(struct parsed_body *parsed);

/* For a route that no one schema describes. NULL on failure; else json_decref the result. */
struct json_t *body_parse(struct exchange *exchange);

/* Sets exchange->body as the route describes it. */
bool body_read(struct exchange *exchange);

/*
 * Sets exchange->body from what body_parse gave, which it releases, passing over the members named.
 * Unless `id` is NULL, the member "id" is that, or must equal it.
 */
bool body_read_object(struct exchange *exchange, struct json_t *json, const struct schema *schema,
                      const char *id, struct strings ignored);

/* What Content-Type declares, or NULL. It never answers. */
const char *body_charset(struct exchange *exchange);
