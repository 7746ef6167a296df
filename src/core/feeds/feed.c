/* Decides when a feed delivers, makes up its batches, and takes their outcome. */
#include "base/random.h"
#include "core/feeds/emergencies.h"
#include "core/feeds/engine.h"
#include "core/journal.h"
#include "core/admin/tokens.h"

#include <stdio.h>

#define FIRST_RETRY (SECOND / 4)
#define LONGEST_RETRY (15 * SECOND)
#define LONGEST_RETRY_ASKED (10 * MINUTE)

struct shipment {
    struct delivery delivery;
    struct feed *feed; /* NULL once it has gone */
    struct event *events;
    struct backlog entries;
    struct arena arena;
    bool overtakes, ticks;
    int64_t through; /* what its success confirms */
};

int64_t feed_backlog(const struct feed *feed)
{
    size_t held = backlog_count(&feed->queue) + backlog_count(&feed->outbox);
    if (feed->shipment && !feed->shipment->overtakes)
        held += feed->shipment->delivery.count;
    int64_t span = feed->queue_from - MAX_OF(feed->taken, feed->terms.origin);
    return (int64_t)held + MIN_OF(feed->unqueued, MAX_OF(span, 0));
}

static bool is_behind(const struct feed *feed)
{
    return feed->taken < feed->queue_from;
}

static bool has_more(const struct feed *feed)
{
    return is_behind(feed) || backlog_count(&feed->queue) > 0;
}

struct feed_state feed_state(const struct feed *feed)
{
    bool done = !has_more(feed) && feed->delivered == feed->taken;
    return (struct feed_state){
        .backlog = feed_backlog(feed) + (int64_t)(feed->sighting_count - feed->next_sighting),
        .position = done ? journal_settled_seq(feed->feeds->core->journal) : feed->delivered,
        .last_success_at = feed->last_success_at,
        .last_error_at = feed->last_error_at,
        .last_error = feed->last_error_at ? feed->last_error : NULL,
        .deliveries = feed->deliveries,
    };
}

void feed_wake(struct feed *feed, time_ms when)
{
    if (!timer_is_running(&feed->timer) || feed->timer.due > when)
        timers_start(&feed->feeds->core->timers, &feed->timer, when);
}

void feed_fail(struct feed *feed, const struct delivery_failure *failure, time_ms now)
{
    time_ms delay = MIN_OF(FIRST_RETRY << MIN_OF(feed->failures, 16U), LONGEST_RETRY);
    delay = delay / 2 + (time_ms)random_below((uint64_t)delay / 2 + 1);
    feed->failures++;
    feed->retry_was_asked = failure->retry_after > 0;
    feed->retry_at = now + MAX_OF(delay, MIN_OF(failure->retry_after, LONGEST_RETRY_ASKED));
    feed->next_round = 0;
    feed->last_error_at = now;
    snprintf(feed->last_error, sizeof feed->last_error, "%s", failure->cause);
    text_make_printable(feed->last_error);
    feed_rewind(feed);
}

void feed_end_read(struct feed *feed, enum status status, time_ms now)
{
    if (status != STATUS_OK)
        feed_fail(feed, &(struct delivery_failure){"the database could not be read"}, now);
    feed_wake(feed, now);
}

static struct event *add_event(struct shipment *shipment)
{
    size_t count = shipment->delivery.count++;
    shipment->events =
        arena_extend(&shipment->arena, shipment->events, count, sizeof(struct event));
    shipment->delivery.events = shipment->events;
    return &shipment->events[count];
}

static void load(struct shipment *shipment, struct shared_entry *shared, time_ms now)
{
    const struct feed *feed = shipment->feed;
    const struct log_entry *entry = shared->entry;
    if (!feed_wants(feed, entry, now))
        return;
    backlog_push(&shipment->entries, shared);
    struct event *event = add_event(shipment);
    *event = (struct event){
        .seq = entry->seq,
        .type = feed_event_type(feed, entry),
        .at = entry->logged_at,
        .location = entry->unit == NO_UNIT ? NULL : &entry->location,
        .area_id = entry->kind == ENTRY_AREA ? entry->subject : NULL,
        .emergency_id = entry->kind == ENTRY_EMERGENCY ? entry->subject : NULL,
        .transition = entry->transition,
        .current = entry->seq <= feed->terms.origin,
        .resume_after = shipment->overtakes ? feed->delivered : entry->seq,
    };
    if (event->type == EVENT_LOCATION && shared->standing) {
        struct location *location =
            arena_memdup(&shipment->arena, &entry->location, sizeof *location);
        location->position = shared->standing;
        event->location = location;
    }
}

static bool went_ahead(const struct feed *feed, const struct log_entry *entry)
{
    for (size_t i = 0; entry->seq <= feed->urgent_sent && i < backlog_count(&feed->urgent); i++) {
        if (backlog_at(&feed->urgent, i)->seq == entry->seq)
            return true;
    }
    return false;
}

static void load_in_order(struct shipment *shipment, size_t limit, time_ms now)
{
    struct feed *feed = shipment->feed;
    if (feed->first_lost) {
        *add_event(shipment) =
            (struct event){feed->taken, EVENT_GAP, now, .first_lost = feed->first_lost,
                           .resume_after = feed->taken};
        feed->first_lost = 0;
    }
    while (shipment->delivery.count < limit && backlog_count(&feed->outbox) > 0) {
        struct shared_entry *shared = backlog_pop(&feed->outbox);
        if (!feed_is_urgent(feed, shared->entry) || !went_ahead(feed, shared->entry))
            load(shipment, shared, now);
        shared_entry_release(shared);
    }
    shipment->through =
        backlog_count(&feed->outbox) ? backlog_at(&feed->outbox, 0)->seq - 1 : feed->taken;
}

static void load_urgent(struct shipment *shipment, size_t limit, time_ms now)
{
    const struct feed *feed = shipment->feed;
    for (size_t i = feed->urgent.first; i < feed->urgent.end && shipment->delivery.count < limit;
         i++) {
        struct shared_entry *shared = feed->urgent.items[i];
        if (shared->entry->seq > feed->urgent_sent)
            load(shipment, shared, now);
        shipment->through = shared->entry->seq;
    }
}

static void confirm(struct feed *feed, const struct shipment *shipment)
{
    if (shipment->overtakes)
        feed->urgent_sent = shipment->through;
    else
        feed->delivered = shipment->through;
    while (backlog_count(&feed->urgent) && backlog_at(&feed->urgent, 0)->seq <= feed->delivered)
        shared_entry_release(backlog_pop(&feed->urgent));
}

static void shipment_free(struct shipment *shipment)
{
    backlog_clear(&shipment->entries);
    arena_free(&shipment->arena);
    free(shipment);
}

static void halt_if_spent(struct feed *feed, time_ms now)
{
    if (feed->terms.max_deliveries && feed->deliveries >= feed->terms.max_deliveries) {
        feed_halt(feed);
        feed->terms.spent(feed->terms.arg, now);
    }
}

void delivery_finish(struct delivery *delivery, const struct delivery_failure *failure, time_ms now)
{
    struct shipment *shipment = CONTAINER_OF(delivery, struct shipment, delivery);
    struct feed *feed = shipment->feed;
    if (feed && failure) {
        feed_fail(feed, failure, now);
    } else if (feed) {
        confirm(feed, shipment);
        feed->failures = 0;
        feed->last_success_at = now;
        feed->ticked_at = shipment->ticks ? now : feed->ticked_at;
        feed->deliveries += delivery->unsent ? 0 : 1;
        halt_if_spent(feed, now);
    }
    if (feed) {
        feed->shipment = NULL;
        feed_wake(feed, now);
    }
    shipment_free(shipment);
}

/* The feed may be gone when this returns. */
static void ship(struct feed *feed, bool overtakes, size_t limit, time_ms now)
{
    struct shipment *shipment = mem_alloc(sizeof *shipment);
    *shipment = (struct shipment){.feed = feed, .overtakes = overtakes};
    (overtakes ? load_urgent : load_in_order)(shipment, limit, now);
    if (shipment->delivery.count == 0) {
        confirm(feed, shipment);
        shipment_free(shipment);
        feed_wake(feed, now + (is_behind(feed) ? 1 : 0));
        return;
    }
    if (!overtakes)
        feed->next_round = now + feed->terms.min_interval;
    feed->shipment = shipment;
    feed->terms.deliver(feed->terms.arg, &shipment->delivery, now);
}

static time_ms tick_after(const struct feed *feed, time_ms period)
{
    time_ms passed = feed->ticked_at - feed->terms.ticks_from;
    return feed->ticked_at + period - (passed % period + period) % period;
}

static time_ms next_tick(const struct feed *feed)
{
    time_ms next = TIME_NEVER;
    for (size_t i = 0; i < feed->terms.periods.count; i++)
        next = MIN_OF(next, tick_after(feed, feed->terms.periods.items[i]));
    return next;
}

/* Ticks that were missed make one. The feed may be gone when this returns. */
static void ship_ticks(struct feed *feed, time_ms now)
{
    struct shipment *shipment = feed->shipment = mem_alloc(sizeof *shipment);
    *shipment = (struct shipment){.feed = feed, .ticks = true, .through = feed->delivered};
    for (size_t i = 0; i < feed->terms.periods.count; i++) {
        time_ms period = feed->terms.periods.items[i];
        if (tick_after(feed, period) <= now)
            *add_event(shipment) =
                (struct event){feed->delivered, EVENT_TICK, now, .resume_after = feed->delivered,
                               .period = period};
    }
    feed->terms.deliver(feed->terms.arg, &shipment->delivery, now);
}

/* A clock that was set back must not put the round off. */
static bool awaits_round(const struct feed *feed, time_ms now)
{
    bool early = now < feed->next_round && feed->next_round - now <= feed->terms.min_interval;
    return early && !feed->in_round && backlog_count(&feed->outbox) == 0 && !feed->first_lost;
}

/* An emergency goes ahead unless the very next batch would have it. */
static bool must_overtake(const struct feed *feed, size_t limit, time_ms now)
{
    size_t count = backlog_count(&feed->urgent);
    if (count == 0 || backlog_at(&feed->urgent, count - 1)->seq <= feed->urgent_sent)
        return false;
    return is_behind(feed) || feed->outbox_has_sought || awaits_round(feed, now) ||
           feed_backlog(feed) > (int64_t)limit;
}

static void advance(struct feed *feed, time_ms now)
{
    size_t limit = feed->terms.batch_limit(feed->terms.arg);
    feed->ticked_at = MIN_OF(feed->ticked_at, now);
    time_ms tick = next_tick(feed);
    if (tick > now && tick != TIME_NEVER)
        feed_wake(feed, tick);
    if (must_overtake(feed, limit, now)) {
        replay_abandon(feed);
        ship(feed, true, limit, now);
    } else if (feed->is_replaying) {
        return;
    } else if (tick <= now && feed->delivered == feed->taken) {
        ship_ticks(feed, now);
    } else if (backlog_count(&feed->outbox) > 0 || feed->first_lost ||
               feed->delivered < feed->taken) {
        if (!standing_seek(feed))
            ship(feed, false, limit, now);
    } else if (has_more(feed) && awaits_round(feed, now)) {
        feed_wake(feed, feed->next_round);
    } else if (has_more(feed)) {
        feed->in_round = true;
        feed_refill(feed, now);
        feed_wake(feed, now);
    } else {
        feed->in_round = false;
    }
}

static void on_timer(struct timer *timer, time_ms now)
{
    struct feed *feed = CONTAINER_OF(timer, struct feed, timer);
    if (feed->terms.max_backlog && feed_backlog(feed) > feed->terms.max_backlog) {
        feed->terms.overrun(feed->terms.arg);
        return;
    }
    if (feed->shipment || feed->standing_search || feed->halted || feed->feeds->draining)
        return;
    bool due = now >= feed->retry_at || now < feed->last_error_at;
    if (due && !tokens_uphold(feed->feeds->core->tokens, feed->terms.owner, now)) {
        feed_fail(feed, &(struct delivery_failure){"the owner's token is no longer valid"}, now);
        due = false;
    }
    if (due)
        advance(feed, now);
    else
        feed_wake(feed, feed->retry_at);
}

struct recall {
    struct feed *feed;
    time_ms now;
};

static void recall_emergency(void *arg, const struct log_entry *start)
{
    const struct recall *recall = arg;
    if (!feed_wants(recall->feed, start, recall->now))
        return;
    struct shared_entry *shared = shared_entry_new(start, &recall->feed->feeds->shared_entries);
    feed_note_urgent(recall->feed, shared);
    shared_entry_release(shared);
}

struct feed *feed_new(struct feeds *feeds, const struct feed_terms *terms, time_ms now)
{
    struct feed *feed = mem_alloc(sizeof *feed);
    *feed = (struct feed){
        .feeds = feeds,
        .terms = *terms,
        .targets = target_set_new(terms->targets),
        .timer.fire = on_timer,
        .delivered = terms->start_after,
        .taken = terms->start_after,
        .ticked_at = now,
        .deliveries = terms->deliveries,
    };
    halt_if_spent(feed, now);
    feed_enlist(feed);
    int64_t logged_from = MAX_OF(terms->origin, terms->start_after);
    feed->unqueued = feed->queue_from - logged_from;
    if (feed->unqueued > 0)
        emergencies_visit_starts(feeds->core->emergencies, logged_from, recall_emergency,
                                 &(struct recall){feed, now});
    feed_wake(feed, now);
    return feed;
}

void feed_halt(struct feed *feed)
{
    feed->halted = true;
}

void feed_free(struct feed *feed)
{
    if (!feed)
        return;
    feed_delist(feed);
    feed_rewind(feed);
    timers_stop(&feed->feeds->core->timers, &feed->timer);
    if (feed->shipment)
        feed->shipment->feed = NULL;
    backlog_clear(&feed->urgent);
    free(feed->targets);
    free(feed);
}
