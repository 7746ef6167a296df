/* Offers each stored entry to the feeds that it concerns, within a bound on memory. */
#include "core/feeds/engine.h"
#include "core/journal.h"
#include "core/module.h"

/*
 * Past these a queue is dropped, and its feed reads from the store instead. A feed that keeps up
 * stays below the last, so that it never pays for the others.
 */
enum { LONGEST_QUEUE = 8192, MOST_SHARED_ENTRIES = 65536, SHORT_QUEUE = 256 };

/* Further emergencies wait their turn. */
enum { MOST_URGENT = 1024 };

#define HASTY_RETRY SECOND

struct offer {
    const struct log_entry *entry;
    struct shared_entry *shared; /* made when first needed */
    time_ms now;
};

void feed_note_urgent(struct feed *feed, struct shared_entry *shared)
{
    if (backlog_count(&feed->urgent) < MOST_URGENT)
        backlog_push(&feed->urgent, shared);
}

static bool has_room(struct feed *feed)
{
    if (feed->failures > 0)
        return false;
    if (backlog_count(&feed->queue) >= LONGEST_QUEUE) {
        feed_thin(feed, &feed->queue);
        return backlog_count(&feed->queue) < LONGEST_QUEUE / 2;
    }
    return feed->feeds->shared_entries < MOST_SHARED_ENTRIES ||
           backlog_count(&feed->queue) < SHORT_QUEUE;
}

static struct shared_entry *share(const struct feed *feed, struct offer *offer)
{
    if (!offer->shared)
        offer->shared = standing_share(feed->feeds, offer->entry, NULL, 0, offer->now);
    return offer->shared;
}

static void make_offer(void *arg, void *item)
{
    struct offer *offer = arg;
    struct feed *feed = item;
    const struct log_entry *entry = offer->entry;
    if (feed->offered >= entry->seq)
        return;
    feed->offered = entry->seq;
    if (!feed_wants(feed, entry, offer->now))
        return;
    if (has_room(feed)) {
        backlog_push(&feed->queue, share(feed, offer));
    } else {
        feed->unqueued += (int64_t)backlog_count(&feed->queue) + 1;
        feed->queue_from = entry->seq;
        backlog_clear(&feed->queue);
    }
    if (feed_is_urgent(feed, entry)) {
        feed_note_urgent(feed, share(feed, offer));
        if (!feed->retry_was_asked)
            feed->retry_at = MIN_OF(feed->retry_at, feed->last_error_at + HASTY_RETRY);
    }
    feed_wake(feed, offer->now);
}

void feeds_visit_concerned(struct feeds *feeds, const struct log_entry *entry,
                           void (*visit)(void *arg, void *feed), void *arg)
{
    if (entry->unit == NO_UNIT) {
        LIST_FOR_EACH (link, &feeds->all)
            visit(arg, CONTAINER_OF(link, struct feed, link));
    } else if (feeds->all.count > 0) {
        struct person person;
        people_find(feeds->core, entry->owner, &person);
        target_index_visit(&feeds->index, feeds->core, &person, visit, arg);
    }
}

static void on_stored(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    struct offer offer = {.entry = entry, .now = now};
    feeds_visit_concerned(CONTAINER_OF(watcher, struct feeds, watcher), entry, make_offer, &offer);
    shared_entry_release(offer.shared);
}

void feed_enlist(struct feed *feed)
{
    struct feeds *feeds = feed->feeds;
    list_append(&feeds->all, &feed->link);
    target_index_add(&feeds->index, feed->terms.targets, feed);
    feed->offered = feed->queue_from = journal_settled_seq(feeds->core->journal);
}

void feed_delist(struct feed *feed)
{
    list_remove(&feed->feeds->all, &feed->link);
    target_index_remove(&feed->feeds->index, feed->terms.targets, feed);
}

static enum status open_feeds(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->feeds = mem_alloc(sizeof *core->feeds);
    *core->feeds = (struct feeds){.core = core, .watcher.stored = on_stored};
    list_append(&core->watchers, &core->feeds->watcher.link);
    return STATUS_OK;
}

static void close_feeds(struct core *core)
{
    list_remove(&core->watchers, &core->feeds->watcher.link);
    target_index_free(&core->feeds->index);
    free(core->feeds);
}

static void drain_feeds(struct core *core, UNUSED time_ms now)
{
    core->feeds->draining = true;
}

static bool feeds_are_idle(const struct core *core)
{
    return core->feeds->reads == 0;
}

const struct module feeds_module = {open_feeds, close_feeds, drain_feeds, feeds_are_idle};
