/* How often each caller may ask. A zeroed throttle is ready for use. */
#pragma once

#include "base/clock.h"
#include "base/table.h"

/* A caller may use this much of its allowance at once. */
#define THROTTLE_BURST (5 * SECOND)

struct throttle {
    struct table recent,
        older; /* whoever is silent for a whole burst owes nothing, and is dropped */
    time_ms turned_at;
};

/* Counts a request and returns 0, or returns how long to wait. A rate of 0 is no limit. */
time_ms throttle_take(struct throttle *throttle, const char *caller, size_t per_second,
                      time_ms now);

/* The same without counting anything, for a throttle that is charged by work. */
time_ms throttle_check(struct throttle *throttle, const char *caller, size_t per_second,
                       time_ms now);

/* Counts work as requests, if the caller has been checked lately. It may exceed the allowance. */
enum { MICROSECONDS_PER_REQUEST = 500 };
void throttle_charge(struct throttle *throttle, const char *caller, uint64_t microseconds,
                     time_ms now);

void throttle_free(struct throttle *throttle);
