/* Members of nested JSON objects, named by a path with dots. */
#pragma once

#include <jansson.h>

/* The value at a path such as "position.lat", or NULL. "" is `json` itself. */
json_t *json_at(json_t *json, const char *path);

/* The text there, or "". */
const char *json_text_at(json_t *json, const char *path);

/* Takes the reference, and makes the objects on the way. */
void json_set_at(json_t *json, const char *path, json_t *value);
