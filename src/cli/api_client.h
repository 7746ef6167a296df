/* Reads lmsd's native API, one request at a time, at LMS_URL with the token in LMS_TOKEN. */
#pragma once

#include "base/buf.h"
#include "base/status.h"

struct api_client;
struct json_t;

/* STATUS_INVALID if either variable is unset. */
enum status api_client_open(struct api_client **client, struct fault *fault);
void api_client_close(struct api_client *client);

/* Appends "?name=value" or "&name=value", percent-encoded. */
void api_client_add_parameter(struct buf *target, const char *name, const char *value);

/* `target` lies under /api/v1. Anything but a 200 with JSON fails. Release with json_decref. */
enum status api_client_get(struct api_client *client, const char *target, struct json_t **json,
                           struct fault *fault);
