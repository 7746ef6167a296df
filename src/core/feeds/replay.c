/*
 * Reads the log for the feeds that are behind. After a crash that is all of them, so a page serves
 * every feed whose place lies within it, and only two reads are under way at a time.
 */
#include "core/feeds/engine.h"
#include "core/journal.h"
#include "core/units/units.h"

enum { ENTRIES_AT_ONCE = 2000 };

struct log_reading {
    struct feeds *feeds;
    enum replay_turn turn;
    int64_t after_seq;
    int64_t horizon; /* the store had all up to here when the read began */
    struct arena arena;
    struct log_page page;
};

struct replayed {
    const struct log_page *page;
    size_t index;
    struct shared_entry *shared; /* made when first needed */
    time_ms now;
};

static struct feed *feed_of(struct list_link *link)
{
    return CONTAINER_OF(link, struct feed, replay_link);
}

static void offer(void *arg, void *item)
{
    struct replayed *replayed = arg;
    struct feed *feed = item;
    const struct log_entry *entry = &replayed->page->entries[replayed->index];
    if (entry->seq <= feed->taken || entry->seq > feed->replay_through)
        return;
    feed->taken = entry->seq;
    if (!feed_wants(feed, entry, replayed->now))
        return;
    feed->unqueued -= feed->unqueued > 0 ? 1 : 0;
    if (feed_can_skip(feed, entry))
        return;
    if (!replayed->shared)
        replayed->shared = standing_share(feed->feeds, entry, replayed->page->entries,
                                          replayed->index, replayed->now);
    feed->outbox_has_sought |=
        replayed->shared->standing_is_sought && feed_event_type(feed, entry) == EVENT_LOCATION;
    backlog_push(&feed->outbox, replayed->shared);
}

static void offer_page(struct feeds *feeds, const struct log_page *page, time_ms now)
{
    for (size_t i = 0; i < page->count; i++) {
        const struct log_entry *entry = &page->entries[i];
        struct replayed replayed = {page, i, .now = now};
        if (entry->unit == NO_UNIT || units_of_entry(feeds->core->units, entry))
            feeds_visit_concerned(feeds, entry, offer, &replayed);
        shared_entry_release(replayed.shared);
    }
}

/* The page holds all that the log has between the reading's start and this. */
static int64_t end_of(const struct log_reading *reading)
{
    const struct log_page *page = &reading->page;
    int64_t last = page->count ? page->entries[page->count - 1].seq : 0;
    return page->more ? last : MAX_OF(last, reading->horizon);
}

static void resume(struct feed *feed, time_ms now)
{
    replay_abandon(feed);
    feed_wake(feed, now);
}

static void take_page(const struct log_reading *reading, time_ms now)
{
    struct feeds *feeds = reading->feeds;
    const int64_t first_seq = reading->page.first_seq, end = end_of(reading);
    LIST_FOR_EACH (link, &feeds->replaying) {
        struct feed *feed = feed_of(link);
        if (first_seq > feed->taken + 1) {
            feed->first_lost = feed->taken + 1;
            feed->taken = MIN_OF(first_seq - 1, feed->queue_from);
            resume(feed, now);
        } else if (reading->after_seq <= feed->taken && feed->taken < end) {
            feed->replay_through = MIN_OF(end, feed->queue_from);
        }
    }
    offer_page(feeds, &reading->page, now);
    LIST_FOR_EACH (link, &feeds->replaying) {
        struct feed *feed = feed_of(link);
        if (!feed->replay_through)
            continue;
        feed->taken = feed->replay_through;
        feed_thin(feed, &feed->outbox);
        resume(feed, now);
    }
}

static void begin_reads(struct feeds *feeds);

static void on_page(void *arg, enum status status, time_ms now)
{
    struct log_reading *reading = arg;
    struct feeds *feeds = reading->feeds;
    feeds->reads--;
    feeds->readings[reading->turn] = NULL;
    if (status == STATUS_OK)
        take_page(reading, now);
    while (status != STATUS_OK && feeds->replaying.first)
        feed_end_read(feed_of(feeds->replaying.first), status, now);
    arena_free(&reading->arena);
    free(reading);
    begin_reads(feeds);
}

static bool is_being_read(const struct feeds *feeds, int64_t after_seq)
{
    for (size_t turn = 0; turn < REPLAY_TURNS; turn++) {
        const struct log_reading *reading = feeds->readings[turn];
        if (reading && after_seq >= reading->after_seq &&
            after_seq < reading->after_seq + ENTRIES_AT_ONCE)
            return true;
    }
    return false;
}

/* NULL if all that wait may be served by a read that has begun. */
static const struct feed *choose(const struct feeds *feeds, enum replay_turn turn)
{
    const struct feed *chosen = NULL;
    LIST_FOR_EACH (link, &feeds->replaying) {
        const struct feed *feed = feed_of(link);
        bool better = !chosen || (turn == TURN_FURTHEST_BEHIND && feed->taken < chosen->taken);
        if (better && !is_being_read(feeds, feed->taken))
            chosen = feed;
    }
    return chosen;
}

static void begin_read(struct feeds *feeds, enum replay_turn turn, const struct feed *feed)
{
    struct store *store = feeds->core->store;
    struct log_reading *reading = feeds->readings[turn] = mem_alloc(sizeof *reading);
    *reading =
        (struct log_reading){feeds, turn, feed->taken, journal_settled_seq(feeds->core->journal),
                             .page.arena = &reading->arena};
    feeds->reads++;
    store->operations->read_log(store, reading->after_seq, ENTRIES_AT_ONCE, &reading->page,
                                (struct store_callback){on_page, reading});
}

static void begin_reads(struct feeds *feeds)
{
    for (enum replay_turn turn = 0; turn < REPLAY_TURNS && !feeds->draining; turn++) {
        const struct feed *feed = feeds->readings[turn] ? NULL : choose(feeds, turn);
        if (feed)
            begin_read(feeds, turn, feed);
    }
}

void replay_await(struct feed *feed)
{
    feed->is_replaying = true;
    list_append(&feed->feeds->replaying, &feed->replay_link);
    if (!is_being_read(feed->feeds, feed->taken))
        begin_reads(feed->feeds);
}

void replay_abandon(struct feed *feed)
{
    if (feed->is_replaying)
        list_remove(&feed->feeds->replaying, &feed->replay_link);
    feed->is_replaying = false;
    feed->replay_through = 0;
}
