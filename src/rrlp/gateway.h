/* Core's channel to GSM handsets: an HTTP gateway, which carries RRLP messages to and fro. */
#pragma once

#include "core/core.h"
#include "http/client/client.h"

struct rrlp_gateway;

/* It has no URL yet. Core and the client must outlive it. */
struct rrlp_gateway *rrlp_gateway_new(struct core *core, struct http_client *client) NEVER_NULL;

/* Abandons the requests that are under way. Safe on NULL. */
void rrlp_gateway_free(struct rrlp_gateway *gateway);

/* The URL is copied. While it is NULL, core has no way to handsets. */
void rrlp_gateway_set_url(struct rrlp_gateway *gateway, const char *url);

/* Abandons them too, and takes no more. */
void rrlp_gateway_drain(struct rrlp_gateway *gateway);
