#include "lms-sim/histogram.h"

#include "base/mem.h"

#include <math.h>

static unsigned bucket_of(uint64_t value)
{
    unsigned shift = 63 - __builtin_clzll(value | 1U << HISTOGRAM_BITS) - HISTOGRAM_BITS;
    return (shift << HISTOGRAM_BITS) + (unsigned)(value >> shift);
}

static uint64_t highest_in(unsigned bucket)
{
    unsigned shift = MAX_OF(bucket >> HISTOGRAM_BITS, 1U) - 1;
    uint64_t lowest = (uint64_t)(bucket - (shift << HISTOGRAM_BITS)) << shift;
    return lowest + ((UINT64_C(1) << shift) - 1);
}

void histogram_add(struct histogram *histogram, uint64_t value)
{
    histogram->buckets[bucket_of(value)]++;
    histogram->count++;
    histogram->max = MAX_OF(histogram->max, value);
}

uint64_t histogram_percentile(const struct histogram *histogram, double percent)
{
    uint64_t rank = (uint64_t)ceil((double)histogram->count * percent / 100);
    uint64_t seen = 0;
    for (unsigned bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++) {
        seen += histogram->buckets[bucket];
        if (seen >= rank)
            return MIN_OF(highest_in(bucket), histogram->max);
    }
    return histogram->max;
}
