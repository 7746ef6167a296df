/* JSON bodies. On failure each of these answers the exchange. Use them only within `serve`. */
#pragma once

#include "api/exchange.h"

/* For a route that no one schema describes. NULL on failure; else json_decref the result. */
struct json_t *body_parse(struct exchange *exchange);

/* Sets exchange->body. Unless `id` is NULL, the member "id" is that, or must equal it. */
bool body_read(struct exchange *exchange, const struct schema *schema, const char *id);

/* The same for what body_parse gave, which it releases, passing over the members named. */
bool body_read_object(struct exchange *exchange, struct json_t *json, const struct schema *schema,
                      const char *id, struct strings ignored);

/* What Content-Type declares, or NULL. It never answers. */
const char *body_charset(struct exchange *exchange);
