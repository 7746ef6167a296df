/* Fills a feed's outbox: from the current locations, then from the store, then from its queue. */
#include "core/feeds/engine.h"
#include "core/journal.h"
#include "core/units/latest.h"
#include "core/units/unit_set.h"

enum { SIGHTINGS_AT_ONCE = 1000 };

static int compare_sightings(const void *first, const void *second)
{
    const struct sighting *a = first, *b = second;
    return (a->seq > b->seq) - (a->seq < b->seq);
}

static void list_sightings(struct feed *feed)
{
    const struct core *core = feed->feeds->core;
    const struct targets *targets = feed->terms.targets;
    struct arena arena = {0};
    struct unit_set named = unit_set_make(core->units, &arena);
    unit_set_add_targets(&named, core, targets, &arena);
    size_t capacity = 0;
    for (uint32_t number = 0;; number++) {
        number = targets->all ? number : unit_set_next(&named, number);
        if (number >= units_end(core->units))
            break;
        const struct unit *unit = units_at(core->units, number);
        if (!unit || unit->seq <= feed->taken || unit->seq > feed->terms.origin)
            continue;
        feed->sightings =
            mem_grow(feed->sightings, &capacity, feed->sighting_count + 1, sizeof *feed->sightings);
        feed->sightings[feed->sighting_count++] = (struct sighting){unit->seq, number};
    }
    if (feed->sightings)
        qsort(feed->sightings, feed->sighting_count, sizeof *feed->sightings, compare_sightings);
    arena_free(&arena);
}

static void forget_sightings(struct feed *feed)
{
    free(feed->sightings);
    feed->sightings = NULL;
    feed->sighting_count = feed->next_sighting = 0;
}

/* A unit that has reported since is passed over: the log has its newer location. */
static void take_sighting(struct feed *feed, struct sighting sighting, struct arena *arena,
                          time_ms now)
{
    const struct core *core = feed->feeds->core;
    const struct unit *unit = units_at(core->units, sighting.unit);
    struct log_entry entry = {.seq = sighting.seq, .unit = sighting.unit, .traits = TRAIT_NEWEST};
    feed->taken = sighting.seq;
    if (!unit || unit->seq != sighting.seq ||
        !latest_view(core->latest, unit, now, arena, &entry.location))
        return;
    entry.owner = unit->owner;
    entry.logged_at = entry.location.received_at;
    if (!feed_wants(feed, &entry, now))
        return;
    struct shared_entry *shared = shared_entry_new(&entry, &feed->feeds->shared_entries);
    backlog_push(&feed->outbox, shared);
    shared_entry_release(shared);
}

static void take_current(struct feed *feed, time_ms now)
{
    if (feed->sighting_count == 0 && (feed->terms.events & 1U << EVENT_LOCATION))
        list_sightings(feed);
    struct arena arena = {0};
    for (size_t i = 0; i < SIGHTINGS_AT_ONCE && feed->next_sighting < feed->sighting_count; i++)
        take_sighting(feed, feed->sightings[feed->next_sighting++], &arena, now);
    arena_free(&arena);
    if (feed->next_sighting == feed->sighting_count) {
        forget_sightings(feed);
        feed->taken = feed->terms.origin;
    }
}

static void take_queue(struct feed *feed)
{
    struct backlog emptied = feed->outbox;
    emptied.first = emptied.end = 0;
    feed->outbox = feed->queue;
    feed->queue = emptied;
    feed_thin(feed, &feed->outbox);
    feed->taken = feed->queue_from = journal_settled_seq(feed->feeds->core->journal);
    feed->unqueued = 0;
    feed->in_round = false;
}

void feed_refill(struct feed *feed, time_ms now)
{
    if (feed->taken < feed->terms.origin)
        take_current(feed, now);
    else if (feed->taken < feed->queue_from)
        replay_await(feed);
    else
        take_queue(feed);
}

void feed_rewind(struct feed *feed)
{
    feed->unqueued = feed_backlog(feed);
    feed->taken = feed->delivered;
    feed->queue_from = journal_settled_seq(feed->feeds->core->journal);
    feed->first_lost = 0;
    backlog_clear(&feed->queue);
    backlog_clear(&feed->outbox);
    forget_sightings(feed);
    standing_abandon(feed);
    replay_abandon(feed);
}
