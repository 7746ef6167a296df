/*
 * The delivery engine beneath subscriptions and streams. A feed is one consumer's place in the log.
 * While it keeps up it is served from memory, and when it does not, from the store. It delivers at
 * least once and in order, but for emergencies, which overtake. A slow one delays no other.
 */
#pragma once

#include "core/feeds/event.h"
#include "core/units/location_filter.h"
#include "core/users/directory.h"

struct feed;

/* All that this points to must outlast the feed. */
struct feed_terms {
    const struct principal *owner;
    enum right right;
    const struct targets *targets;
    const struct location_test *test; /* or NULL */
    unsigned events;
    struct strings areas;
    const char *configuration_id; /* or NULL */
    time_ms min_interval;
    time_ms gathering;   /* how long after a delivery routine events may wait for one another */
    int64_t max_backlog; /* or 0 */
    bool area_changes_only;

    /* A tick is due whenever a multiple of its period has passed since `ticks_from`. */
    struct periods periods;
    time_ms ticks_from;

    int64_t deliveries, max_deliveries; /* those made so far; the most in all, or 0 */

    /* Of what lies at or before `created_seq`, only each unit's latest location is delivered. */
    int64_t created_seq, start_after;

    /* What lies at or before this was logged before the consumer came, so it counts as history. */
    int64_t past_through;

    size_t (*batch_limit)(void *arg);
    void (*deliver)(void *arg, struct delivery *delivery, time_ms now);
    void (*overrun)(void *arg);            /* max_backlog is passed; it must free the feed */
    void (*spent)(void *arg, time_ms now); /* max_deliveries is reached, and the feed has halted */
    void *arg;
};

struct feed *feed_new(struct feeds *feeds, const struct feed_terms *terms, time_ms now);
void feed_free(struct feed *feed);

/* No more deliveries begin. */
void feed_halt(struct feed *feed);

struct feed_state {
    int64_t backlog;
    int64_t position; /* nothing at or before this remains to be delivered */
    time_ms last_success_at, last_error_at;
    const char *last_error; /* or NULL */
    int64_t deliveries;
};

struct feed_state feed_state(const struct feed *feed);
