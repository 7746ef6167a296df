/* Structs to and from JSON, by their schema. */
#pragma once

#include "base/schema.h"

struct json_t;

/*
 * Parses a document in UTF-8, with or without a byte-order mark, or in UTF-16. Duplicate members
 * and nesting past `max_depth` are refused. Release the result with json_decref.
 */
enum status json_parse(struct json_t **json, struct span text, size_t max_depth,
                       struct fault *fault);

/* About how many values a document in UTF-8 has. An empty array or object counts as two. */
size_t json_count_values(struct span text);

/*
 * Fills the zeroed `object`, with copies in the scrutiny's arena. Checks types and presence;
 * schema_validate checks the rest. A null is absent. An unknown member is refused, since a misspelt
 * name would otherwise change the meaning of a request in silence.
 */
enum status schema_read(const struct schema *schema, struct json_t *json, void *object,
                        struct validation *validation);

/* Writes `object` as the member `name`, or as a bare value if that is NULL. */
void schema_write(struct buf *out, const char *name, const struct schema *schema,
                  const void *object);

/* Writes its members alone, into an object that the caller has begun. */
void schema_write_members(struct buf *out, const struct schema *schema, const void *object);
