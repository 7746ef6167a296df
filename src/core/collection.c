#include "core/collection.h"

#include "core/journal.h"

#define RETRY_INTERVAL SECOND

/* Of one collection. A commit is applied in one piece, and an emergency may be waiting for it. */
enum { EXPIRIES_PER_COMMIT = 500 };

static const void *record_of(const struct collection *collection, const void *item)
{
    return item && collection->record_of ? collection->record_of(item) : item;
}

static const struct record_change *pending(const struct collection *collection, const char *key)
{
    return journal_pending(collection->core->journal, collection, key);
}

const void *collection_newest_or(const struct collection *collection, const char *key,
                                 const void *stored)
{
    const struct record_change *change = pending(collection, key);
    return change ? change->record : stored;
}

const void *collection_newest(const struct collection *collection, const char *key)
{
    if (!key)
        return NULL;
    return collection_newest_or(collection, key,
                                record_of(collection, table_get(collection->stored, key)));
}

static void add(struct keyed_records *records, struct arena *arena, struct keyed_record record)
{
    records->items = arena_extend(arena, records->items, records->count, sizeof record);
    records->items[records->count++] = record;
}

struct keyed_records collection_all_pending(const struct collection *collection,
                                            struct arena *arena)
{
    struct keyed_records found = {0};
    struct record_changes changes =
        journal_all_pending(collection->core->journal, collection, arena);
    for (size_t i = 0; i < changes.count; i++) {
        const struct record_change *change = changes.items[i];
        if (change->record && change == pending(collection, change->key))
            add(&found, arena, (struct keyed_record){change->key, change->record});
    }
    return found;
}

struct keyed_records collection_all_newest(const struct collection *collection, struct arena *arena)
{
    struct keyed_records found = collection_all_pending(collection, arena);
    const char *const *key; /* the first member of each item */
    TABLE_FOR_EACH (key, collection->stored) {
        if (!pending(collection, *key))
            add(&found, arena, (struct keyed_record){*key, record_of(collection, key)});
    }
    return found;
}

static void remove_record(struct collection *collection, const char *key)
{
    if (collection->remove)
        collection->remove(collection, key);
    else
        journal_put(collection->core->journal, collection, key, NULL);
}

static bool is_one_of(struct strings ids, const char *user)
{
    return user && strings_contain(ids, user);
}

void collection_erase_user(struct collection *collection, struct strings ids,
                           const char *(*user_of)(const void *record))
{
    struct arena arena = {0};
    struct keyed_records theirs = {0}, changed = collection_all_pending(collection, &arena);
    for (size_t i = 0; i < changed.count; i++) {
        if (is_one_of(ids, user_of(changed.items[i].record)))
            add(&theirs, &arena, changed.items[i]);
    }
    const char *const *key;
    TABLE_FOR_EACH (key, collection->stored) {
        if (is_one_of(ids, user_of(record_of(collection, key))) && !pending(collection, *key))
            add(&theirs, &arena, (struct keyed_record){*key});
    }
    for (size_t i = 0; i < theirs.count; i++)
        remove_record(collection, theirs.items[i].key);
    arena_free(&arena);
}

static void expire_due(struct timer *timer, time_ms now);

/* After each change to `expiries`. An empty heap is freed, since nothing closes a collection. */
static void await_next_expiry(struct collection *collection)
{
    struct timers *timers = &collection->core->timers;
    collection->next_expiry.fire = expire_due;
    if (collection->expiries.count == 0) {
        timers_stop(timers, &collection->next_expiry);
        timers_free(&collection->expiries);
    } else if (collection->expiring < EXPIRIES_PER_COMMIT) {
        timers_start(timers, &collection->next_expiry, timers_next(&collection->expiries));
    }
}

static void resume_expiry(void *arg, UNUSED enum status status, UNUSED time_ms now)
{
    struct collection *collection = arg;
    collection->expiring = 0;
    if (!collection->core->stopping)
        await_next_expiry(collection);
}

static void expire(struct expiry *expiry, time_ms now)
{
    struct collection *collection = expiry->collection;
    timers_stop(&collection->expiries, &expiry->due);
    timers_start(&collection->core->timers, &expiry->retry, now + RETRY_INTERVAL);
    if (collection->expiring++ == 0)
        journal_then(collection->core->journal, (struct store_callback){resume_expiry, collection});
    if (collection->expired)
        collection->expired(collection, expiry->key, now);
    if (!pending(collection, expiry->key))
        remove_record(collection, expiry->key);
}

static void expire_due(struct timer *timer, time_ms now)
{
    struct collection *collection = CONTAINER_OF(timer, struct collection, next_expiry);
    if (collection->core->settings->passive)
        return;
    while (collection->expiring < EXPIRIES_PER_COMMIT && timers_next(&collection->expiries) <= now)
        expire(CONTAINER_OF(collection->expiries.heap[1], struct expiry, due), now);
    await_next_expiry(collection);
}

static void schedule(struct expiry *expiry)
{
    timers_start(&expiry->collection->expiries, &expiry->due, expiry->at);
    await_next_expiry(expiry->collection);
}

static void on_retry(struct timer *timer, UNUSED time_ms now)
{
    schedule(CONTAINER_OF(timer, struct expiry, retry));
}

void expiry_start(struct expiry *expiry, struct collection *collection, const char *key, time_ms at)
{
    expiry_stop(expiry);
    *expiry =
        (struct expiry){.retry.fire = on_retry, .collection = collection, .key = key, .at = at};
    if (at)
        schedule(expiry);
}

void expiry_stop(struct expiry *expiry)
{
    if (!expiry->at)
        return;
    timers_stop(&expiry->collection->core->timers, &expiry->retry);
    timers_stop(&expiry->collection->expiries, &expiry->due);
    await_next_expiry(expiry->collection);
}
