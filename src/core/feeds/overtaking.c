/* Lets emergencies go ahead of a feed's backlog, however many went before, in bounded memory. */
#include "core/alarms/emergencies.h"
#include "core/feeds/engine.h"

#include <string.h>

/* Past so many waiting, only the starts of listed emergencies go ahead. */
enum { MOST_WAITING = 1024 };

/* So many starts are looked at in one go, and only while fewer wait. */
enum { RECALLED_AT_ONCE = MOST_WAITING / 4 };

/* Past so many sent ahead, a further one is sent again in its turn. */
enum { MOST_REMEMBERED = 1 << 16 };

static void push(struct overtaking *overtaking, struct shared_entry *shared)
{
    backlog_push(&overtaking->waiting, shared);
    overtaking->has_unstored |= shared->entry->unstored;
}

void overtaking_add(struct feed *feed, struct shared_entry *shared)
{
    struct overtaking *overtaking = &feed->overtaking;
    if (!overtaking->overflowed && backlog_count(&overtaking->waiting) >= MOST_WAITING) {
        backlog_clear(&overtaking->waiting);
        overtaking->overflowed = true;
        overtaking->has_unstored = false;
        overtaking->recalled = 0;
    }
    if (!overtaking->overflowed)
        push(overtaking, shared);
}

/* How many of the seqs that went ahead are no higher than `seq`. */
static size_t count_sent_through(const struct overtaking *overtaking, int64_t seq)
{
    size_t low = 0, high = overtaking->sent_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (overtaking->sent[middle] <= seq)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool overtaking_has_sent(const struct feed *feed, int64_t seq)
{
    size_t count = count_sent_through(&feed->overtaking, seq);
    return count > 0 && feed->overtaking.sent[count - 1] == seq;
}

static bool is_owed(const struct feed *feed, const struct log_entry *entry)
{
    return entry->unstored ||
           (entry->seq > feed->delivered && !overtaking_has_sent(feed, entry->seq));
}

struct recall {
    struct feed *feed;
    time_ms now;
};

static void recall_one(void *arg, const struct log_entry *entry)
{
    const struct recall *recall = arg;
    scheduler_count(&recall->feed->feeds->core->scheduler, 1);
    if (!is_owed(recall->feed, entry) || !feed_wants(recall->feed, entry, recall->now))
        return;
    struct shared_entry *shared = shared_entry_new(entry, &recall->feed->feeds->shared_entries);
    shared->users_version = recall->feed->feeds->users_version;
    push(&recall->feed->overtaking, shared);
    shared_entry_release(shared);
}

void overtaking_recall(struct feed *feed, time_ms now)
{
    struct overtaking *overtaking = &feed->overtaking;
    if (backlog_count(&overtaking->waiting) >= RECALLED_AT_ONCE)
        return;
    int64_t passed = MAX_OF(feed->terms.created_seq, feed->delivered);
    overtaking->recalled = MAX_OF(overtaking->recalled, passed);
    overtaking->overflowed =
        emergencies_visit_starts(feed->feeds->core->emergencies, &overtaking->recalled,
                                 RECALLED_AT_ONCE, recall_one, &(struct recall){feed, now});
}

struct shared_entry *overtaking_next(struct feed *feed)
{
    struct overtaking *overtaking = &feed->overtaking;
    struct shared_entry *shared;
    while ((shared = backlog_pop(&overtaking->waiting)) && !is_owed(feed, shared->entry))
        shared_entry_release(shared);
    overtaking->has_unstored &= backlog_count(&overtaking->waiting) > 0;
    return shared;
}

static void remember(struct overtaking *overtaking, int64_t seq)
{
    size_t at = count_sent_through(overtaking, seq);
    overtaking->sent = mem_grow(overtaking->sent, &overtaking->sent_capacity,
                                overtaking->sent_count + 1, sizeof seq);
    memmove(overtaking->sent + at + 1, overtaking->sent + at,
            (overtaking->sent_count++ - at) * sizeof seq);
    overtaking->sent[at] = seq;
}

void overtaking_confirm(struct feed *feed, const struct backlog *taken)
{
    for (size_t i = 0; i < backlog_count(taken); i++) {
        if (!backlog_at(taken, i)->unstored && feed->overtaking.sent_count < MOST_REMEMBERED)
            remember(&feed->overtaking, backlog_at(taken, i)->seq);
    }
}

void overtaking_put_back(struct feed *feed, struct backlog *taken)
{
    struct backlog later = feed->overtaking.waiting;
    struct backlog *in_order[] = {taken, &later};
    feed->overtaking.waiting = (struct backlog){0};
    for (size_t i = 0; i < COUNT_OF(in_order); i++) {
        for (size_t at = in_order[i]->first; at < in_order[i]->end; at++)
            push(&feed->overtaking, in_order[i]->items[at]);
        backlog_clear(in_order[i]);
    }
}

void overtaking_catch_up(struct feed *feed)
{
    struct overtaking *overtaking = &feed->overtaking;
    while (backlog_count(&overtaking->waiting) &&
           !is_owed(feed, backlog_at(&overtaking->waiting, 0)))
        shared_entry_release(backlog_pop(&overtaking->waiting));
    size_t passed = count_sent_through(overtaking, feed->delivered);
    overtaking->sent_count -= passed;
    if (passed)
        memmove(overtaking->sent, overtaking->sent + passed,
                overtaking->sent_count * sizeof *overtaking->sent);
}

void overtaking_free(struct feed *feed)
{
    backlog_clear(&feed->overtaking.waiting);
    free(feed->overtaking.sent);
}
