/* Core's channel to clients that have registered over HTTP: their two callbacks. */
#pragma once

#include "api/mcloc/intake.h"
#include "http/client/client.h"

struct mcloc_channel;

/* Attaches itself to core. */
struct mcloc_channel *mcloc_channel_new(struct core *core, struct http_client *client,
                                        struct mcloc_intake *intake);

/* Core must be idle. Safe on NULL. */
void mcloc_channel_free(struct mcloc_channel *channel);

/* The address of a client with these callbacks, which have no spaces in them. */
struct client_address mcloc_channel_address(struct arena *arena, const char *configuration_uri,
                                            const char *request_uri);
