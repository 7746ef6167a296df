/* The two APIs of TS 24.283: /lms-reporting/v1 for clients, /lms-information/v1 for consumers. */
#pragma once

#include "api/api.h"

struct http_client;
struct webhooks;
struct mcloc;

/* Mounts its routes, and gives core a channel and a courier. All four must outlive it. */
struct mcloc *mcloc_new(struct core *core, struct api *api, struct http_client *client,
                        struct webhooks *webhooks);

/* Every one-off request that was taken has been seen through. */
bool mcloc_is_idle(const struct mcloc *mcloc);

/* It and core must be idle. Safe on NULL. */
void mcloc_free(struct mcloc *mcloc);
