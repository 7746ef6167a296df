/* How the reports of a run fared. */
#pragma once

#include "base/buf.h"
#include "lms-sim/histogram.h"

#include <stdbool.h>

struct tally {
    uint64_t sent, retransmissions;
    uint64_t statuses[700];   /* of final responses */
    struct histogram latency; /* in nanoseconds, of each report that was acknowledged */
    double seconds;           /* from the first report to the last answer or timeout */
};

bool tally_is_all_acknowledged(const struct tally *tally);

/* Lines for people, on standard output. */
void tally_print(const struct tally *tally);

/* Members, into a JSON object that the caller has begun. */
void tally_write(const struct tally *tally, struct buf *out);

/* The same for the percentiles alone, of a histogram of nanoseconds. */
void latency_print(const struct histogram *latency);
void latency_write(const struct histogram *latency, struct buf *out);
