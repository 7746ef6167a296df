/*
 * What the files of the delivery engine share. An entry passes through a feed thus:
 *
 *     the current locations ─┐
 *     the store ─────────────┼─► outbox ─► delivery
 *     the journal ─► queue ──┘
 *
 * intake.c fills the queue, interest.c judges entries, sources.c fills the outbox, feed.c delivers.
 * replay.c reads the store, and standing.c finds a position for the reports that brought none.
 */
#pragma once

#include "core/feeds/backlog.h"
#include "core/feeds/feed.h"
#include "core/users/target_index.h"
#include "core/watcher.h"

/* One read sweeps up the feeds from behind. The other sees to it that none waits for long. */
enum replay_turn { TURN_FURTHEST_BEHIND, TURN_LONGEST_WAITING, REPLAY_TURNS };

struct feeds {
    struct core *core;
    struct watcher watcher;
    struct target_index index;
    struct list all;
    struct list replaying; /* those that wait for a page of the log */
    struct log_reading *readings[REPLAY_TURNS];
    size_t shared_entries, reads;
    bool draining;
};

/* A unit whose current location is still to be sent. */
struct sighting {
    int64_t seq;
    uint32_t unit;
};

struct feed {
    struct feeds *feeds;
    struct list_link link;
    struct feed_terms terms;
    struct target_set *targets;
    struct timer timer;

    /* Places in the log, in rising order. */
    int64_t delivered;  /* the consumer has confirmed all up to here */
    int64_t taken;      /* all up to here has gone into the outbox */
    int64_t queue_from; /* the queue has all after this */
    int64_t offered;    /* the last entry that the journal has offered */

    struct backlog queue, outbox;
    int64_t unqueued;   /* how many wanted entries lie between `taken` and `queue_from`, at most */
    int64_t first_lost; /* of a gap that ends at `taken` and is still to be told; or 0 */

    struct backlog urgent; /* emergencies, which are also in their ordinary place */
    int64_t urgent_sent;   /* those up to here have gone ahead */

    struct sighting *sightings; /* by seq */
    size_t sighting_count, next_sighting;

    bool is_replaying;
    struct list_link replay_link;
    int64_t replay_through; /* of the page that is being offered to it; or 0 */

    bool outbox_has_sought; /* some may still lack their standing position */
    struct standing_search *standing_search;
    struct shipment *shipment;

    time_ms next_round; /* with an interval, events are let through in rounds */
    bool in_round;
    bool halted;
    time_ms ticked_at;
    int64_t deliveries;

    unsigned failures; /* in a row */
    time_ms retry_at;
    bool retry_was_asked; /* by the consumer, so that not even an emergency brings it forward */
    time_ms last_success_at, last_error_at;
    char last_error[160];
};

/* intake.c */
void feed_enlist(struct feed *feed);
void feed_delist(struct feed *feed);

/* Visits, perhaps more than once, each feed whose targets hold the entry's user. */
void feeds_visit_concerned(struct feeds *feeds, const struct log_entry *entry,
                           void (*visit)(void *arg, void *feed), void *arg);

/* Notes an emergency, so that it can overtake. */
void feed_note_urgent(struct feed *feed, struct shared_entry *shared);

/* interest.c */

/* Whether the feed's terms and its owner's rights, now, take in this entry. */
bool feed_wants(const struct feed *feed, const struct log_entry *entry, time_ms now);
enum event_type feed_event_type(const struct feed *feed, const struct log_entry *entry);
bool feed_is_urgent(const struct feed *feed, const struct log_entry *entry);

/* With an interval, drops the locations of which the backlog has a newer one. */
void feed_thin(const struct feed *feed, struct backlog *backlog);

/* With an interval: whether this is a location of which the feed will meet a newer one. */
bool feed_can_skip(const struct feed *feed, const struct log_entry *entry);

/* sources.c */

/* Moves `taken` on, into an empty outbox; or begins a read of the store that will. */
void feed_refill(struct feed *feed, time_ms now);

/* Forgets all that is undelivered, so that it will be fetched again. */
void feed_rewind(struct feed *feed);

/* replay.c */

/* The feed is woken once a page of the log has moved `taken` on. */
void replay_await(struct feed *feed);
void replay_abandon(struct feed *feed);

/* standing.c */

/* The position of the entry's unit, which must exist, unless that has moved since. Else NULL. */
const struct position *standing_if_unmoved(const struct core *core, const struct log_entry *entry,
                                           struct arena *arena, time_ms now);

/*
 * A new shared entry, with its standing position or with that marked as sought. `earlier` are the
 * entries just before it in the log, if any are at hand.
 */
struct shared_entry *standing_share(struct feeds *feeds, const struct log_entry *entry,
                                    const struct log_entry *earlier, size_t count, time_ms now);

/* Begins a read of the store for an entry of the outbox. False if none needs one. */
bool standing_seek(struct feed *feed);
void standing_abandon(struct feed *feed);

/* feed.c */
void feed_wake(struct feed *feed, time_ms when);
void feed_fail(struct feed *feed, const struct delivery_failure *failure, time_ms now);
void feed_end_read(struct feed *feed, enum status status, time_ms now);
int64_t feed_backlog(const struct feed *feed);
