/*
 * Reads JSON as the OpenAPI files of TS 29.549 have it: no member is null and no array is empty.
 * Members that we have never heard of are ignored (TS 29.500 5.2.7.2).
 */
#pragma once

#include "api/exchange.h"

/* Empty lists, whose addresses serve as marks in a field's `names`. */
extern const char *const seal_unserved[], *const seal_one_of[];

/* A member that asks for what we cannot do. Unless false it is refused; it is never read. */
#define UNSERVED(json_name) .name = (json_name), .type = FIELD_FLAGS, .names = seal_unserved

/* An object must have exactly one of the members marked so. */
#define ONE_OF .names = seal_one_of

#define SEAL_FIXED "must not change"

enum { SEAL_URI_BYTES = 2048, SEAL_MOST_SECONDS = 31 * 24 * 3600 };

/* Takes out the members that reading would ignore. It may run on any thread. */
void seal_drop_unknown(const struct schema *schema, struct json_t *json);

/* Fills and validates the zeroed `object`. */
enum status seal_read_text(const struct schema *schema, const char *text, void *object,
                           struct validation *validation);

/* The same for the JSON in a query parameter. On failure it has answered. */
bool seal_read_parameter(struct exchange *exchange, const char *name, const struct schema *schema,
                         const char *text, void *object);

/* The same for a body. It leaves in `json` what was understood, and the features of both sides. */
enum status seal_read_body(struct exchange *exchange, const struct schema *schema,
                           struct json_t *json, void *object);

/* TS 29.500 6.6.2. Replaces the caller's features, unless NULL, by those that the API has too. */
enum status seal_negotiate(struct exchange *exchange, const char *field, const char **features);

/* In the arena. */
char *seal_dump(const struct json_t *json, struct arena *arena);
