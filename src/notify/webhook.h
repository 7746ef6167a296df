/* Carries deliveries to HTTP callbacks, whichever API words their bodies. */
#pragma once

#include "base/buf.h"
#include "core/feeds/subscriptions.h"
#include "http/client/client.h"

struct webhooks;

/* The client must outlive it. */
struct webhooks *webhooks_new(struct http_client *client);

/* Deliveries under way fail, and so come again. Safe on NULL. */
void webhooks_free(struct webhooks *webhooks);

/* For a courier's `check`. */
enum status webhooks_check(const struct webhooks *webhooks, const char *callback,
                           struct fault *fault);

/*
 * POSTs the JSON to the subscription's callback, signed if it has a secret, and finishes the
 * delivery with the outcome. Any 2xx is a success.
 */
void webhooks_post(struct webhooks *webhooks, const struct subscription *subscription,
                   struct span json, struct delivery *delivery, time_ms now);
