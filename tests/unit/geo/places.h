/* Seeded places for property tests, and a comparison of reals. */
#pragma once

#include "geo/point.h"
#include "unit.h"

#include <math.h>

#define assert_near(actual, expected, tolerance)                      \
    do {                                                              \
        double got_ = (actual), wanted_ = (expected);                 \
        if (!(fabs(got_ - wanted_) <= (tolerance)))                   \
            fail_msg("%s is %.9f, not %.9f", #actual, got_, wanted_); \
    } while (0)

/* A city, and the places where arithmetic on degrees goes wrong. */
static const struct geo_point awkward_places[] = {
    {48.85, 2.35}, {0, 0}, {-17, 180}, {65, -180}, {90, 0}, {-90, 77}, {89.99, 179.99},
};

static inline double random_between(uint64_t *seed, double low, double high)
{
    return low + (high - low) * ldexp((double)(test_random(seed) >> 11), -53);
}

/* From `low` to `high`, with each order of magnitude as likely as the next. */
static inline double random_size(uint64_t *seed, double low, double high)
{
    return exp(random_between(seed, log(low), log(high)));
}

static inline struct geo_point random_near(uint64_t *seed, struct geo_point centre, double reach)
{
    double bearing = random_between(seed, 0, 360);
    return geo_destination(centre, bearing, random_between(seed, 0, reach));
}

/* On an awkward place, near one, or anywhere. */
static inline struct geo_point random_place(uint64_t *seed)
{
    struct geo_point centre =
        awkward_places[test_random(seed) % (sizeof awkward_places / sizeof *awkward_places)];
    return test_random(seed) % 5 ? random_near(seed, centre, random_size(seed, 0.1, 4e7)) : centre;
}
