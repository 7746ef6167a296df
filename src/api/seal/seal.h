/* The location APIs of TS 29.549, which VAL servers call. */
#pragma once

#include "api/api.h"

struct http_client;
struct webhooks;

/* Mounts the routes and adds the couriers. All that it is given must outlive it. */
struct seal *seal_new(struct core *core, struct api *api, struct http_client *client,
                      struct webhooks *webhooks);

/* Safe on NULL. */
void seal_free(struct seal *seal);
