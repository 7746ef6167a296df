/*
 * The locations that a feed begins with: each unit's latest, in the order of their seq, so that a
 * feed which is cut off resumes among them as it does in the log.
 *
 * To sort all units at once would hold up the loop, and take memory for each feed. So a pass over
 * the units picks only the next few, in a heap. A pass takes a share of the units, which keeps the
 * number of passes constant.
 */
#include "core/feeds/engine.h"
#include "core/units/latest.h"

enum { LEAST_PICKED = 4096, MOST_PASSES = 32, MOST_IN_OUTBOX = 1000 };

/* In the scheduler's units. */
enum { UNITS_SCANNED_AT_ONCE = 32, SCAN_COST = 2, VIEW_COST = 2 };

struct pick {
    int64_t seq;
    uint32_t unit;
};

struct current_locations {
    struct arena arena;
    struct unit_set named; /* unless the feed is for all */

    int64_t after_seq; /* the picks are the first after this */
    uint32_t scanned;  /* the pass has seen the units before this */
    size_t unsorted;   /* so many picks, from the first, are a heap with the highest seq on top */
    size_t next, count, capacity;
    struct pick *picks;
};

static void swap(struct pick *a, struct pick *b)
{
    struct pick held = *a;
    *a = *b;
    *b = held;
}

static void sift_down(struct pick *heap, size_t count)
{
    for (size_t at = 0, child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && heap[child + 1].seq > heap[child].seq;
        if (heap[child].seq < heap[at].seq)
            return;
        swap(&heap[at], &heap[child]);
    }
}

static void consider(struct current_locations *current, struct pick pick)
{
    struct pick *heap = current->picks;
    if (current->count < current->capacity) {
        size_t at = current->count++;
        for (heap[at] = pick; at > 0 && heap[(at - 1) / 2].seq < heap[at].seq; at = (at - 1) / 2)
            swap(&heap[at], &heap[(at - 1) / 2]);
    } else if (pick.seq < heap[0].seq) {
        heap[0] = pick;
        sift_down(heap, current->count);
    }
    current->unsorted = current->count;
}

static void begin_pass(struct feed *feed)
{
    struct current_locations *current = feed->current;
    current->after_seq = feed->taken;
    current->scanned = 0;
    current->unsorted = current->next = current->count = 0;
}

static void begin(struct feed *feed)
{
    const struct core *core = feed->feeds->core;
    struct current_locations *current = feed->current = mem_alloc(sizeof *current);
    current->capacity = MAX_OF((size_t)LEAST_PICKED, units_count(core->units) / MOST_PASSES);
    current->picks = mem_resize(NULL, current->capacity, sizeof *current->picks);
    if (!feed->indexed->all) {
        current->named = unit_set_make(core->units, &current->arena);
        unit_set_add_targets(&current->named, core, feed->indexed);
    }
    begin_pass(feed);
}

/* Returns whether the pass is over, and its picks are in order. */
static bool pick_next(struct feed *feed)
{
    struct core *core = feed->feeds->core;
    struct current_locations *current = feed->current;
    for (size_t seen = 0; current->scanned != NO_UNIT; seen++) {
        if (seen % UNITS_SCANNED_AT_ONCE == 0 && !scheduler_allows(&core->scheduler, SCAN_COST))
            return false;
        uint32_t number = current->named.words ? unit_set_next(&current->named, current->scanned)
                                               : current->scanned;
        current->scanned = number < units_end(core->units) ? number + 1 : NO_UNIT;
        const struct unit *unit = units_at(core->units, number);
        if (unit && unit->seq > current->after_seq && unit->seq <= feed->terms.created_seq)
            consider(current, (struct pick){unit->seq, number});
    }
    for (; current->unsorted > 1; current->unsorted--) {
        if (current->unsorted % 4 == 0 && !scheduler_allows(&core->scheduler, 1))
            return false;
        swap(&current->picks[0], &current->picks[current->unsorted - 1]);
        sift_down(current->picks, current->unsorted - 1);
    }
    return true;
}

/* A unit that has reported since is passed over: the log has its newer location. */
static void take(struct feed *feed, struct pick pick, struct arena *arena, time_ms now)
{
    const struct core *core = feed->feeds->core;
    const struct unit *unit = units_at(core->units, pick.unit);
    struct log_entry entry = {.seq = pick.seq, .unit = pick.unit, .traits = TRAIT_NEWEST};
    feed->taken = pick.seq;
    if (!unit || unit->seq != pick.seq ||
        !latest_view(core->latest, unit, now, arena, &entry.location))
        return;
    entry.owner = unit->owner;
    entry.logged_at = entry.location.received_at;
    if (!feed_wants(feed, &entry, now))
        return;
    struct shared_entry *shared = shared_entry_new(&entry, &feed->feeds->shared_entries);
    shared->users_version = feed->feeds->users_version;
    backlog_push(&feed->outbox, shared);
    shared_entry_release(shared);
}

static void finish(struct feed *feed)
{
    current_locations_free(feed);
    feed->taken = feed->terms.created_seq;
}

void current_locations_take(struct feed *feed, time_ms now)
{
    if (!(feed->terms.events & 1U << EVENT_LOCATION)) {
        finish(feed);
        return;
    }
    if (!feed->current)
        begin(feed);
    if (!pick_next(feed))
        return;
    struct current_locations *current = feed->current;
    struct arena arena = {0};
    while (current->next < current->count && backlog_count(&feed->outbox) < MOST_IN_OUTBOX &&
           scheduler_allows(&feed->feeds->core->scheduler, VIEW_COST))
        take(feed, current->picks[current->next++], &arena, now);
    arena_free(&arena);
    if (current->next == current->count)
        (current->count < current->capacity ? finish : begin_pass)(feed);
}

/* A callback that is down keeps its picks, so that a retry need not pass over the units again. */
void current_locations_rewind(struct feed *feed)
{
    struct current_locations *current = feed->current;
    if (current && feed->taken < current->after_seq)
        begin_pass(feed);
    while (current && current->next > 0 && current->picks[current->next - 1].seq > feed->taken)
        current->next--;
}

size_t current_locations_count(const struct feed *feed)
{
    return feed->current ? feed->current->count - feed->current->next : 0;
}

void current_locations_free(struct feed *feed)
{
    if (!feed->current)
        return;
    arena_free(&feed->current->arena);
    free(feed->current->picks);
    free(feed->current);
    feed->current = NULL;
}
