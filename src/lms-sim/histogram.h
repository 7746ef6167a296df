/* Counts of values in buckets that are less than 1% wide. A zeroed histogram is ready for use. */
#pragma once

#include <stdint.h>

/* Each power of two is cut into 2^HISTOGRAM_BITS buckets. */
enum { HISTOGRAM_BITS = 7, HISTOGRAM_BUCKETS = (65 - HISTOGRAM_BITS) << HISTOGRAM_BITS };

struct histogram {
    uint64_t count, max;
    uint64_t buckets[HISTOGRAM_BUCKETS];
};

void histogram_add(struct histogram *histogram, uint64_t value);

/* The value that `percent` of all do not exceed, never understated. 0 if there are none. */
uint64_t histogram_percentile(const struct histogram *histogram, double percent);
