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
    struct task task; /* offers the page, once it has been read */
    size_t offered;   /* so many of its entries */
};

struct replayed {
    const struct log_reading *reading;
    struct person person;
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
    const struct log_reading *reading = replayed->reading;
    const struct log_entry *entry = &reading->page.entries[reading->offered];
    if (feed->reading != reading || entry->seq <= feed->taken || entry->seq > feed->replay_through)
        return;
    scheduler_count(&feed->feeds->core->scheduler, 1);
    feed->taken = entry->seq;
    if (!feed_wants_of(feed, entry, &replayed->person, replayed->now))
        return;
    feed->unqueued -= feed->unqueued > 0 ? 1 : 0;
    if (feed_can_skip(feed, entry))
        return;
    if (!replayed->shared)
        replayed->shared = last_fix_share(feed->feeds, entry, reading->page.entries,
                                          reading->offered, replayed->now);
    feed->outbox_has_sought |=
        replayed->shared->last_fix_is_sought && feed_event_type(feed, entry) == EVENT_LOCATION;
    backlog_push(&feed->outbox, replayed->shared);
}

/* The seq up to which the page holds all of the log, from the reading's start. */
static int64_t end_of(const struct log_reading *reading)
{
    const struct log_page *page = &reading->page;
    int64_t last = page->count ? page->entries[page->count - 1].seq : 0;
    return page->more ? last : MAX_OF(last, reading->horizon);
}

/* The last seq that retention or damage has taken. It makes a gap if it is past the feed's place.
 */
static int64_t last_lost(const struct log_reading *reading, const struct feed *feed)
{
    const struct log_page *page = &reading->page;
    return MAX_OF(page->first_seq - 1, reading->after_seq <= feed->taken ? page->lost_through : 0);
}

static void resume(struct feed *feed, time_ms now)
{
    replay_abandon(feed);
    feed_wake(feed, now);
}

/* Picks the feeds that the page serves, and tells those that have lost entries. */
static void choose_served(const struct log_reading *reading, time_ms now)
{
    const int64_t end = end_of(reading);
    LIST_FOR_EACH (link, &reading->feeds->replaying) {
        struct feed *feed = feed_of(link);
        const int64_t lost = last_lost(reading, feed);
        if (feed->reading)
            continue;
        if (lost > feed->taken) {
            feed->first_lost = feed->taken + 1;
            feed->taken = MIN_OF(lost, feed->queue_from);
            resume(feed, now);
        } else if (reading->after_seq <= feed->taken && feed->taken < end) {
            feed->reading = reading;
            feed->replay_through = MIN_OF(end, feed->queue_from);
        }
    }
}

static void reading_free(struct log_reading *reading)
{
    reading->feeds->reads--;
    reading->feeds->readings[reading->turn] = NULL;
    task_stop(&reading->task);
    arena_free(&reading->arena);
    free(reading);
}

static void begin_reads(struct feeds *feeds);

static void offer_page(struct task *task, time_ms now)
{
    struct log_reading *reading = CONTAINER_OF(task, struct log_reading, task);
    struct feeds *feeds = reading->feeds;
    for (; reading->offered < reading->page.count; reading->offered++) {
        if (!scheduler_allows(task->scheduler, 1)) {
            task_continue(task);
            return;
        }
        struct replayed replayed = {reading, .now = now};
        feeds_visit_concerned(feeds, &reading->page.entries[reading->offered], &replayed.person,
                              offer, &replayed);
        shared_entry_release(replayed.shared);
    }
    LIST_FOR_EACH (link, &feeds->replaying) {
        struct feed *feed = feed_of(link);
        if (feed->reading != reading)
            continue;
        feed->taken = feed->replay_through;
        feed_thin(feed, &feed->outbox);
        resume(feed, now);
    }
    reading_free(reading);
    begin_reads(feeds);
}

static void on_page(void *arg, enum status status, time_ms now)
{
    struct log_reading *reading = arg;
    struct feeds *feeds = reading->feeds;
    if (status == STATUS_OK) {
        choose_served(reading, now);
        task_start(&feeds->core->scheduler, &reading->task, WORK_BULK, NULL);
        return;
    }
    reading_free(reading);
    while (feeds->replaying.first)
        feed_end_read(feed_of(feeds->replaying.first), status, now);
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

/* The feed to read for. NULL if the reads that have begun may serve all that wait. */
static const struct feed *choose(const struct feeds *feeds, enum replay_turn turn)
{
    const struct feed *chosen = NULL;
    LIST_FOR_EACH (link, &feeds->replaying) {
        const struct feed *feed = feed_of(link);
        bool better = !chosen || (turn == TURN_FURTHEST_BEHIND && feed->taken < chosen->taken);
        if (better && !feed->reading && !is_being_read(feeds, feed->taken))
            chosen = feed;
    }
    return chosen;
}

static void begin_read(struct feeds *feeds, enum replay_turn turn, const struct feed *feed)
{
    struct store *store = feeds->core->store;
    struct log_reading *reading = feeds->readings[turn] = mem_alloc(sizeof *reading);
    *reading = (struct log_reading){feeds,
                                    turn,
                                    feed->taken,
                                    journal_settled_seq(feeds->core->journal),
                                    .page.arena = &reading->arena,
                                    .task.step = offer_page};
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
    feed->reading = NULL;
}

void replay_close(struct feeds *feeds)
{
    for (size_t turn = 0; turn < REPLAY_TURNS; turn++) {
        if (feeds->readings[turn])
            reading_free(feeds->readings[turn]);
    }
}
