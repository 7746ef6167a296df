/* A blocking client of lmsd's HTTP API. It follows no redirect, and verifies an https server. */
#pragma once

#include "base/buf.h"
#include "base/clock.h"
#include "base/status.h"

struct api_client;
struct json_t;

/* What is NULL comes from LMS_URL, LMS_TOKEN and LMS_CA_FILE. Only the last is optional. */
struct api_address {
    const char *url, *token, *ca_file;
};

/* STATUS_INVALID if something is missing. The texts must outlive the client. */
enum status api_client_open_at(struct api_client **client, struct api_address address,
                               struct fault *fault);
enum status api_client_open(struct api_client **client, struct fault *fault);
void api_client_close(struct api_client *client);

/* Appends "?name=value" or "&name=value", percent-encoded. */
void api_client_add_parameter(struct buf *target, const char *name, const char *value);

/* Takes the body of a 200 as it comes, for as long as it lasts. Either stops it by giving false. */
struct api_sink {
    bool (*take)(void *arg, struct span bytes);
    bool (*tick)(void *arg); /* at least once a second */
    void *arg;
    time_ms longest_silence; /* or 0 */
};

struct api_request {
    const char *method; /* by default GET */
    const char *target; /* from the server's root */
    const char *header; /* one more, or NULL */
    struct span body;   /* none if its data is NULL */
    const struct api_sink *sink;
};

struct api_response {
    long code;
    struct span body; /* until the next request */
};

/* STATUS_OK for a whole answer, whatever its code. */
enum status api_client_send(struct api_client *client, const struct api_request *request,
                            struct api_response *response, struct fault *fault);

/* `target` lies under /api/v1. Anything but a 200 with JSON fails. Release with json_decref. */
enum status api_client_get(struct api_client *client, const char *target, struct json_t **json,
                           struct fault *fault);

/* The time by the server's clock, as far as its last answer tells, which is to a second or two. */
time_ms api_client_now(const struct api_client *client);
