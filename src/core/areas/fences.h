/*
 * A fence is an area that belongs to one subscription: nobody else sees it or hears of it, and it
 * is stored with the subscription and ends with it. It may move with a user.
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

/* Checks what schema_validate cannot: geometry, rights and limits. They replace `old`. */
enum status fences_validate(const struct areas *areas, struct call *call, struct fences fences,
                            struct fences old);

/* Sets the subscription's fences. A change raises events as an area's does, unless at time 0. */
void fences_set(struct areas *areas, const char *subscription_id, const struct principal *owner,
                struct fences fences, time_ms announce_at);

/* For when the removal of the subscription is written. */
void fences_remove(struct areas *areas, const char *subscription_id);
