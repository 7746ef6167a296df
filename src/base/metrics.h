/* The Prometheus text format. */
#pragma once

#include "base/buf.h"

/* The first bucket's bound, doubled for each of the others. */
enum { DURATION_BUCKETS = 12, FIRST_BUCKET_MICROSECONDS = 250 };

struct durations {
    uint64_t count, microseconds;
    uint64_t within[DURATION_BUCKETS]; /* each counts what did not fit the one before */
};

void durations_add(struct durations *durations, uint64_t microseconds);

/* A name that ends in _total is a counter's, and any other a gauge's. */
void metric_put(struct buf *out, const char *name, const char *help, double value);

/* For one with a label: the head, then a sample for each text that the label takes. */
void metric_begin(struct buf *out, const char *name, const char *help);
void metric_sample(struct buf *out, const char *name, const char *label, const char *text,
                   double value);

/* A histogram, in seconds. */
void metric_put_durations(struct buf *out, const char *name, const char *help,
                          const struct durations *durations);
