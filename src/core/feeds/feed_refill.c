/* Fills a feed's outbox: from the current locations, then from the store, then from its queue. */
#include "core/feeds/engine.h"
#include "core/journal.h"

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
    if (feed->taken < feed->terms.created_seq)
        current_locations_take(feed, now);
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
    current_locations_rewind(feed);
    last_fix_abandon(feed);
    replay_abandon(feed);
}
