#include "core/feeds/subscription_table.h"

#include "core/feeds/feed.h"
#include "core/module.h"

/*
 * Cursors are saved lazily, so a crash repeats up to a second of deliveries. One that has only
 * passed over the events of others is saved more rarely still.
 */
#define SAVE_INTERVAL SECOND
#define IDLE_SAVE_INTERVAL MINUTE

static const struct field cursor_fields[] = {
    {FIELD(struct cursor, seq, "seq", FIELD_INT)},
    {FIELD(struct cursor, last_success_at, "lastSuccessAt", FIELD_TIME)},
    {FIELD(struct cursor, deliveries, "deliveries", FIELD_INT)},
};
static const struct schema cursor_schema = {SCHEMA(struct cursor, cursor_fields)};

void subscriptions_add_courier(struct subscriptions *subscriptions, struct courier *courier)
{
    list_append(&subscriptions->couriers, &courier->link);
}

void subscriptions_remove_courier(struct subscriptions *subscriptions, struct courier *courier)
{
    list_remove(&subscriptions->couriers, &courier->link);
}

struct courier *subscriptions_courier(const struct subscriptions *subscriptions,
                                      const char *dialect, const char *callback)
{
    struct span rest = span_of(callback), scheme = span_cut(&rest, ':');
    LIST_FOR_EACH (link, &subscriptions->couriers) {
        struct courier *courier = CONTAINER_OF(link, struct courier, link);
        if (dialect && text_equals(dialect, courier->dialect))
            return courier;
        STRINGS_FOR_EACH (taken, courier->schemes) {
            if (!dialect && span_equals_nocase(scheme, taken))
                return courier;
        }
    }
    return NULL;
}

static struct courier *courier_of(const struct subscriber *subscriber)
{
    const struct subscription *subscription = &subscriber->record->subscription;
    return subscriptions_courier(subscriber->subscriptions, subscription->dialect,
                                 subscription->callback);
}

static size_t batch_limit(void *arg)
{
    const struct subscriber *subscriber = arg;
    const struct courier *courier = courier_of(subscriber);
    if (courier && courier->batch_limit_for)
        return courier->batch_limit_for(subscriber->record->subscription.callback);
    return courier ? courier->batch_limit : 1;
}

static void deliver(void *arg, struct delivery *delivery, time_ms now)
{
    const struct subscriber *subscriber = arg;
    struct courier *courier = courier_of(subscriber);
    if (courier)
        courier->deliver(courier, &subscriber->record->subscription, delivery, now);
    else
        delivery_finish(delivery, &(struct delivery_failure){"this kind of callback is not served"},
                        now);
}

static void spend(void *arg, time_ms now)
{
    struct subscriber *subscriber = arg;
    timers_start(&subscriber->subscriptions->core->timers, &subscriber->expiry, now);
}

static void start_feed(struct subscriber *subscriber, int64_t position, time_ms now)
{
    struct core *core = subscriber->subscriptions->core;
    const struct subscription *subscription = &subscriber->record->subscription;
    /* A database that was restored from a backup may end before either place. */
    int64_t end = journal_settled_seq(core->journal),
            origin = MIN_OF(subscriber->record->origin, end);
    struct feed_terms terms = {
        .owner = &subscription->owner,
        .right = subscription->configuration_id ? RIGHT_LOCATE : RIGHT_SUBSCRIBE,
        .targets = &subscription->targets,
        .events = subscription->events,
        .areas = subscription->areas,
        .configuration_id = subscription->configuration_id,
        .min_interval = subscription->min_interval,
        .outlines_only = subscription->outlines_only,
        .periods = subscription->periods,
        .ticks_from = subscriber->record->made_at,
        .deliveries = subscriber->saved.deliveries,
        .max_deliveries = subscription->max_deliveries,
        .origin = origin,
        .start_after = MAX_OF(MIN_OF(position, end), subscription->without_current ? origin : 0),
        .batch_limit = batch_limit,
        .deliver = deliver,
        .spent = spend,
        .arg = subscriber,
    };
    subscriber->feed = feed_new(core->feeds, &terms, now);
}

struct subscription_view subscriber_view(const struct subscriber *subscriber)
{
    struct feed_state feed = feed_state(subscriber->feed);
    time_ms last_success_at = MAX_OF(feed.last_success_at, subscriber->saved.last_success_at);
    struct subscription_view view = {
        subscriber->record->subscription,
        {feed.backlog, feed.position, last_success_at, feed.last_error_at, feed.last_error}};
    view.subscription.secret = NULL;
    return view;
}

static void subscriber_free(void *item)
{
    struct subscriber *subscriber = item;
    struct subscriptions *subscriptions = subscriber->subscriptions;
    feed_free(subscriber->feed);
    timers_stop(&subscriptions->core->timers, &subscriber->expiry);
    multimap_remove(&subscriptions->by_owner, subscriber->record->subscription.owner.id,
                    subscriber);
    free(subscriber->record);
    free(subscriber);
}

/* Nothing more is delivered. The timer keeps running until the removal is on disk. */
static void expire(struct timer *timer, time_ms now)
{
    struct subscriber *subscriber = CONTAINER_OF(timer, struct subscriber, expiry);
    struct subscriptions *subscriptions = subscriber->subscriptions;
    feed_halt(subscriber->feed);
    if (!journal_pending(subscriptions->core->journal, &subscriptions->records, subscriber->id))
        subscriptions_detach(subscriptions, subscriber->id);
    timers_start(&subscriptions->core->timers, timer, now + SAVE_INTERVAL);
}

static void add_subscriber(struct subscriptions *subscriptions, const void *record,
                           struct cursor cursor, time_ms now)
{
    struct timers *timers = &subscriptions->core->timers;
    struct subscriber *subscriber = mem_alloc(sizeof *subscriber);
    subscriber->record = schema_clone(&subscription_record_schema, record);
    const struct subscription *subscription = &subscriber->record->subscription;
    subscriber->id = subscription->id;
    subscriber->subscriptions = subscriptions;
    subscriber->saved = cursor;
    subscriber->expiry.fire = expire;
    table_put(&subscriptions->subscribers, subscriber);
    multimap_add(&subscriptions->by_owner, subscription->owner.id, subscriber);
    if (subscription->expires_at)
        timers_start(timers, &subscriber->expiry, subscription->expires_at);
    if (subscriptions->restored)
        start_feed(subscriber, cursor.seq, now);
    if (!timer_is_running(&subscriptions->saving))
        timers_start(timers, &subscriptions->saving, now + SAVE_INTERVAL);
}

static struct cursor cursor_of(const struct subscriber *subscriber)
{
    struct subscription_state state = subscriber_view(subscriber).state;
    return (struct cursor){state.delivered_seq, state.last_success_at,
                           feed_state(subscriber->feed).deliveries};
}

static void apply_record(struct collection *collection, const char *id, const void *record,
                         time_ms now)
{
    struct subscriptions *subscriptions = CONTAINER_OF(collection, struct subscriptions, records);
    struct subscriber *old = table_remove(&subscriptions->subscribers, id);
    struct cursor cursor = old ? cursor_of(old) : (struct cursor){0};
    if (old)
        subscriber_free(old);
    const struct subscription_record *stored = record;
    fences_set(subscriptions->core->areas, id,
               stored ? stored->subscription.fences : (struct fences){0}, now);
    if (record)
        add_subscriber(subscriptions, record, cursor, now);
}

static void apply_cursor(struct collection *collection, const char *id, const void *record,
                         time_ms now)
{
    struct subscriptions *subscriptions = CONTAINER_OF(collection, struct subscriptions, cursors);
    struct subscriber *subscriber = table_get(&subscriptions->subscribers, id);
    if (subscriber && record) {
        subscriber->saved = *(const struct cursor *)record;
        subscriber->saved_at = now;
    }
}

static void save_cursors(struct subscriptions *subscriptions, time_ms idle_since)
{
    struct journal *journal = subscriptions->core->journal;
    struct subscriber *subscriber;
    TABLE_FOR_EACH (subscriber, &subscriptions->subscribers) {
        struct cursor cursor = cursor_of(subscriber);
        bool due = cursor.last_success_at != subscriber->saved.last_success_at ||
                   subscriber->saved_at <= idle_since;
        bool moved = cursor.seq != subscriber->saved.seq ||
                     cursor.deliveries != subscriber->saved.deliveries;
        if (moved && due && !journal_pending(journal, &subscriptions->records, subscriber->id))
            journal_put(journal, &subscriptions->cursors, subscriber->id, &cursor);
    }
}

static void on_saving(struct timer *timer, time_ms now)
{
    struct subscriptions *subscriptions = CONTAINER_OF(timer, struct subscriptions, saving);
    if (journal_admit(subscriptions->core->journal, URGENCY_ROUTINE, NULL) == STATUS_OK)
        save_cursors(subscriptions, now - IDLE_SAVE_INTERVAL);
    if (subscriptions->subscribers.count > 0)
        timers_start(&subscriptions->core->timers, timer, now + SAVE_INTERVAL);
}

void subscriptions_write(struct subscriptions *subscriptions,
                         const struct subscription *subscription, time_ms now)
{
    struct journal *journal = subscriptions->core->journal;
    const struct subscriber *old = table_get(&subscriptions->subscribers, subscription->id);
    struct subscription_record record = {*subscription,
                                         old ? old->record->origin : journal_settled_seq(journal),
                                         old ? old->record->made_at : now};
    struct subscription *settled = &record.subscription;
    struct arena arena = {0};
    settled->areas = (struct strings){0};
    STRINGS_FOR_EACH (id, subscription->areas)
        strings_add(&settled->areas, &arena, id);
    for (size_t i = 0; i < settled->fences.count; i++)
        strings_add(&settled->areas, &arena, fence_id(&arena, settled->id, i));
    if (!settled->events && !settled->periods.count)
        settled->events =
            settled->areas.count ? 1U << EVENT_AREA : 1U << EVENT_LOCATION | 1U << EVENT_EMERGENCY;
    journal_put(journal, &subscriptions->records, subscription->id, &record);
    arena_free(&arena);
}

void subscriptions_attach(struct subscriptions *subscriptions,
                          const struct subscription *subscription)
{
    struct subscription attached = *subscription;
    attached.attached = true;
    subscriptions_write(subscriptions, &attached, 0);
}

void subscriptions_detach(struct subscriptions *subscriptions, const char *id)
{
    journal_put(subscriptions->core->journal, &subscriptions->records, id, NULL);
    journal_put(subscriptions->core->journal, &subscriptions->cursors, id, NULL);
}

void subscriptions_visit(struct subscriptions *subscriptions,
                         void (*visit)(void *arg, const struct subscription_view *view), void *arg)
{
    const struct subscriber *subscriber;
    TABLE_FOR_EACH (subscriber, &subscriptions->subscribers) {
        struct subscription_view view = subscriber_view(subscriber);
        visit(arg, &view);
    }
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    STRINGS_FOR_EACH (id, person_ids(person)) {
        struct pointers owned = multimap_get(&core->subscriptions->by_owner, id);
        for (size_t i = 0; i < owned.count; i++) {
            const struct subscriber *subscriber = owned.items[i];
            if (subscriber->record->subscription.owner.role == ROLE_USER)
                subscriptions_detach(core->subscriptions, subscriber->id);
        }
    }
}

static enum status open_subscriptions(struct core *core, time_ms now, struct fault *fault)
{
    struct subscriptions *subscriptions = core->subscriptions = mem_alloc(sizeof *subscriptions);
    *subscriptions = (struct subscriptions){
        .core = core,
        .records = {"subscriptions", &subscription_record_schema, apply_record},
        .cursors = {"cursors", &cursor_schema, apply_cursor},
        .saving.fire = on_saving,
    };
    enum status status = journal_restore(core->journal, &subscriptions->records, now, fault);
    if (status == STATUS_OK)
        status = journal_restore(core->journal, &subscriptions->cursors, now, fault);
    struct subscriber *subscriber;
    TABLE_FOR_EACH (subscriber, &subscriptions->subscribers)
        start_feed(subscriber, subscriber->saved.seq, now);
    subscriptions->restored = true;
    return status;
}

static void drain_subscriptions(struct core *core, UNUSED time_ms now)
{
    timers_stop(&core->timers, &core->subscriptions->saving);
    save_cursors(core->subscriptions, TIME_NEVER);
}

static void close_subscriptions(struct core *core)
{
    timers_stop(&core->timers, &core->subscriptions->saving);
    table_free(&core->subscriptions->subscribers, subscriber_free);
    multimap_free(&core->subscriptions->by_owner);
    free(core->subscriptions);
}

const struct module subscriptions_module = {open_subscriptions, close_subscriptions,
                                            drain_subscriptions, .erase_person = erase_person};
