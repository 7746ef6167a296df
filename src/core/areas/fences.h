/*
 * A fence is an area that belongs to one subscription: nobody else sees it or hears of it, and it
 * is stored with the subscription and ends with it. It may move with a user (TS 23.434 9.3.2.14).
 */
#pragma once

#include "core/areas/areas.h"

enum { MOST_FENCES = 32 };

struct fences {
    const struct area *items;
    size_t count;
};

/* The area ID in the events of a subscription's fence. */
const char *fence_id(struct arena *arena, const char *subscription_id, size_t index);
bool is_fence_id(const char *id);

/* For the rest of core. */

/* Completes schema_vet. */
enum status fences_vet(const struct areas *areas, struct call *call, struct fences fences);

/* Makes these the subscription's fences. One that changes raises events as an area does. */
void fences_set(struct areas *areas, const char *subscription_id, struct fences fences,
                time_ms now);
