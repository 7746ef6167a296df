#include "core/feeds/subscription_table.h"

#include "core/feeds/feed.h"
#include "core/module.h"
#include "core/users/owners.h"

#include <string.h>

/*
 * Cursors are saved lazily, so a crash repeats up to a second of deliveries. One that has only
 * passed over the events of others is saved more rarely still.
 */
#define SAVE_INTERVAL SECOND
#define IDLE_SAVE_INTERVAL MINUTE

/* Roughly what a name takes in the lists and the index, besides its text. */
enum { BYTES_PER_NAME = 64 };

struct charge {
    const char *id, *owner;
    int64_t bytes;
};

static const struct field charge_fields[] = {
    {FIELD(struct charge, id, "id", FIELD_TEXT)},
    {FIELD(struct charge, owner, "owner", FIELD_TEXT)},
    {FIELD(struct charge, bytes, "bytes", FIELD_INT)},
};
static const struct schema charge_schema = {SCHEMA(struct charge, charge_fields)};

static const struct field record_fields[] = {
    {FIELD(struct subscription_record, subscription, "subscription", FIELD_OBJECT),
     .schema = &whole_subscription_schema},
    {FIELD(struct subscription_record, created_seq, "origin", FIELD_INT)},
    {FIELD(struct subscription_record, made_at, "madeAt", FIELD_TIME)},
};
static const struct schema subscription_record_schema = {
    SCHEMA(struct subscription_record, record_fields)};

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

static void on_spent(void *arg, UNUSED time_ms now)
{
    struct subscriber *subscriber = arg;
    expiry_start(&subscriber->expiry, &subscriber->subscriptions->records, subscriber->id,
                 EXPIRES_AT_ONCE);
}

static void start_feed(struct subscriber *subscriber, int64_t position, time_ms now)
{
    struct core *core = subscriber->subscriptions->core;
    const struct subscription *subscription = &subscriber->record->subscription;
    /* A database that was restored from a backup may end before either place. */
    int64_t end = journal_settled_seq(core->journal),
            created_seq = MIN_OF(subscriber->record->created_seq, end);
    struct feed_terms terms = {
        .owner = &subscription->owner,
        .right = subscription->configuration_id ? RIGHT_LOCATE : RIGHT_SUBSCRIBE,
        .targets = &subscription->targets,
        .events = subscription->events,
        .areas = subscription->areas,
        .configuration_id = subscription->configuration_id,
        .min_interval = subscription->min_interval,
        .area_changes_only = subscription->area_changes_only,
        .periods = subscription->periods,
        .ticks_from = subscriber->record->made_at,
        .deliveries = subscriber->saved.deliveries,
        .max_deliveries = subscription->max_deliveries,
        .created_seq = created_seq,
        .start_after =
            MAX_OF(MIN_OF(position, end), subscription->without_current ? created_seq : 0),
        .batch_limit = batch_limit,
        .deliver = deliver,
        .spent = on_spent,
        .arg = subscriber,
    };
    subscriber->feed = feed_new(core->feeds, &terms, now);
    if (core->settings->passive)
        feed_halt(subscriber->feed);
}

struct subscription_view subscriber_view(const struct subscriber *subscriber)
{
    struct feed_state feed = feed_state(subscriber->feed);
    time_ms last_success_at = MAX_OF(feed.last_success_at, subscriber->saved.last_success_at);
    struct subscription_view view = {
        subscriber->record->subscription,
        {feed.backlog, feed.position, last_success_at, feed.last_error_at, feed.last_error}};
    view.subscription.secret = NULL;
    view.state.paused = owner_is_lost(subscriber->subscriptions->core, &view.subscription.owner);
    if (view.state.paused)
        view.state.last_error = OWNER_IS_LOST;
    return view;
}

static void subscriber_free(void *item)
{
    struct subscriber *subscriber = item;
    struct subscriptions *subscriptions = subscriber->subscriptions;
    feed_free(subscriber->feed);
    expiry_stop(&subscriber->expiry);
    multimap_remove(&subscriptions->by_owner, subscriber->record->subscription.owner.id,
                    subscriber);
    free(subscriber->record);
    free(subscriber);
}

static const void *record_of(const void *subscriber)
{
    return ((const struct subscriber *)subscriber)->record;
}

static void remove_record(struct collection *records, const char *id)
{
    subscriptions_detach(records->core->subscriptions, id);
}

/* An expired subscription delivers nothing more, however long its removal takes. */
static void on_expired(struct collection *records, const char *id, UNUSED time_ms now)
{
    const struct subscriber *subscriber = table_get(records->stored, id);
    feed_halt(subscriber->feed);
}

static size_t size_of_names(struct strings names)
{
    size_t size = 0;
    STRINGS_FOR_EACH (name, names)
        size += strlen(name) + 1 + BYTES_PER_NAME;
    return size;
}

/* The targets may be megabytes, so they are measured where they are. */
size_t subscription_size(const struct subscription *subscription)
{
    const struct targets *targets = &subscription->targets;
    struct subscription rest = *subscription;
    rest.targets = (struct targets){0};
    struct buf packed = {0};
    schema_pack(&whole_subscription_schema, &rest, &packed);
    size_t size = packed.length + subscription->areas.count * BYTES_PER_NAME +
                  size_of_names(targets->ids) + size_of_names(targets->groups) +
                  size_of_names(targets->aliases);
    buf_free(&packed);
    return size;
}

/* Counts the subscription in its owner's share, in place of what had its ID. It may be NULL. */
static void set_charge(struct subscriptions *subscriptions, const char *id,
                       const struct subscription *subscription)
{
    struct charge *old = table_remove(&subscriptions->charges, id);
    if (old)
        shares_give_back(&subscriptions->bytes, old->owner, (size_t)old->bytes);
    free(old);
    if (!subscription)
        return;
    struct charge charge = {id, subscription->owner.id, (int64_t)subscription_size(subscription)};
    shares_add(&subscriptions->bytes, charge.owner, (size_t)charge.bytes);
    table_put(&subscriptions->charges, schema_clone(&charge_schema, &charge));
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
    table_put(&subscriptions->subscribers, subscriber);
    multimap_add(&subscriptions->by_owner, subscription->owner.id, subscriber);
    expiry_start(&subscriber->expiry, &subscriptions->records, subscriber->id,
                 subscription->expires_at);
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

/*
 * Fences and shares follow accepted changes. At start, and after a failed commit, they go back to
 * what is stored.
 */
static void accept_stored(struct collection *records, const char *id)
{
    const struct subscriber *subscriber = table_get(records->stored, id);
    const struct subscription *stored =
        subscriber ? &subscriber->record->subscription : &(struct subscription){0};
    fences_set(records->core->areas, id, &stored->owner, stored->fences, 0);
    set_charge(records->core->subscriptions, id, subscriber ? stored : NULL);
}

static void apply_record(struct collection *collection, const char *id, const void *record,
                         time_ms now)
{
    struct subscriptions *subscriptions = CONTAINER_OF(collection, struct subscriptions, records);
    struct subscriber *old = table_remove(&subscriptions->subscribers, id);
    struct cursor cursor = old ? cursor_of(old) : (struct cursor){0};
    if (old)
        subscriber_free(old);
    if (record)
        add_subscriber(subscriptions, record, cursor, now);
    if (!subscriptions->restored)
        accept_stored(collection, id);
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
    const struct subscription_record *old =
        collection_newest(&subscriptions->records, subscription->id);
    struct subscription_record record = {*subscription,
                                         old ? old->created_seq : journal_settled_seq(journal),
                                         old ? old->made_at : now};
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
    set_charge(subscriptions, subscription->id, settled);
    fences_set(subscriptions->core->areas, subscription->id, &subscription->owner,
               subscription->fences, now);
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
    set_charge(subscriptions, id, NULL);
    fences_remove(subscriptions->core->areas, id);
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

static const char *user_of(const void *record)
{
    const struct subscription_record *held = record;
    return held->subscription.owner.role == ROLE_USER ? held->subscription.owner.id : NULL;
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    collection_erase_user(&core->subscriptions->records, person_ids(person), user_of);
}

static enum status open_subscriptions(struct core *core, time_ms now, struct fault *fault)
{
    struct subscriptions *subscriptions = core->subscriptions = mem_alloc(sizeof *subscriptions);
    *subscriptions = (struct subscriptions){
        .core = core,
        .records = {.name = "subscriptions",
                    .schema = &subscription_record_schema,
                    .apply = apply_record,
                    .stored = &subscriptions->subscribers,
                    .record_of = record_of,
                    .remove = remove_record,
                    .expired = on_expired,
                    .dropped = accept_stored},
        .cursors = {.name = "cursors", .schema = &cursor_schema, .apply = apply_cursor},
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
    table_free(&core->subscriptions->charges, free);
    shares_free(&core->subscriptions->bytes);
    free(core->subscriptions);
}

const struct module subscriptions_module = {.open = open_subscriptions,
                                            .close = close_subscriptions,
                                            .drain = drain_subscriptions,
                                            .erase_person = erase_person};
