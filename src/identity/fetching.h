/* What the readings of the identity server's keys and of its description have in common. */
#pragma once

#include "http/client/client.h"

enum { LARGEST_DOCUMENT = 1 << 20 };
#define RETRY_PAUSE (10 * SECOND)
#define FETCH_TIMEOUT (5 * SECOND)

bool url_is_https(const char *url);

/* Judges the URL, which the fault calls `what`, and the file of authorities, which may be NULL. */
enum status fetching_check(const char *what, const char *url, const char *ca_file,
                           struct fault *fault);

/* Makes the client if it is NULL, and lets it reach no more than this URL calls for. */
enum status fetching_prepare(struct http_client **client, struct uv_loop_s *loop, const char *url,
                             const char *ca_file, struct fault *fault);

/* Whether the body is the document that was asked for. If not, the fault says why. */
bool fetching_succeeded(const struct http_client_response *response, struct fault *fault);
