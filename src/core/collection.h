/*
 * Small records under text keys, which a module keeps in memory and the journal keeps on disk.
 *
 * A change is pending from journal_put until its commit ends. Callers are shown only what is
 * stored. But whatever decides on a write must read the newest record, which is the pending one,
 * else the stored one: otherwise it would undo or overlook a change that is ahead of it.
 */
#pragma once

#include "base/table.h"
#include "core/core.h"

/* Embed one in the module, and pass it to journal_restore before any other use. */
struct collection {
    const char *name;
    const struct schema *schema;

    /*
     * The only place where the module's stored state changes: called for each record at start, and
     * for each change once it is on disk. `record` is NULL for a removal, perhaps of nothing.
     */
    void (*apply)(struct collection *collection, const char *key, const void *record, time_ms now);

    /* The module's items by key. `record_of` gives an item's record; NULL if the two are one. */
    const struct table *stored;
    const void *(*record_of)(const void *item);

    /* Optional. Writes a record's removal, together with that of whatever belongs to it. */
    void (*remove)(struct collection *collection, const char *key);

    /* Optional. The stored record has expired, and is about to be removed. May be called again. */
    void (*expired)(struct collection *collection, const char *key, time_ms now);

    /* Optional. This change failed, with all behind it: the stored record is the newest again. */
    void (*dropped)(struct collection *collection, const char *key);

    struct core *core; /* set by journal_restore */

    size_t expiring;        /* how many expired records the next commit removes */
    struct timers expiries; /* apart from core's, so that many can be due and yet not be run */
    struct timer next_expiry;
};

/* Records last until the next commit ends. */
struct keyed_records {
    struct keyed_record {
        const char *key;
        const void *record;
    } * items;
    size_t count;
};

/* The newest record, or NULL if there is none or it is being removed. `key` may be NULL. */
const void *collection_newest(const struct collection *collection, const char *key);

/* The same, for a module that has no `stored` table and finds the stored record itself. */
const void *collection_newest_or(const struct collection *collection, const char *key,
                                 const void *stored);

/* The newest record under each key; and only those of them that are pending. */
struct keyed_records collection_all_newest(const struct collection *collection,
                                           struct arena *arena);
struct keyed_records collection_all_pending(const struct collection *collection,
                                            struct arena *arena);

/* Removes each newest record for which `user_of` gives one of `ids`. */
void collection_erase_user(struct collection *collection, struct strings ids,
                           const char *(*user_of)(const void *record));

/* Removes a stored record when its time has come. Embed a zeroed one in the module's item. */
struct expiry {
    struct timer due;   /* in the collection's `expiries` */
    struct timer retry; /* runs from the expiry until the module stops it */
    struct collection *collection;
    const char *key;
    time_ms at;
};

#define EXPIRES_AT_ONCE ((time_ms)1)

/*
 * With 0 for `at`, it never expires. A pending change to the record goes first, and a removal that
 * fails is written again. Many that expire together take several commits. `key` must last until
 * expiry_stop, which is due when the item is freed.
 */
void expiry_start(struct expiry *expiry, struct collection *collection, const char *key,
                  time_ms at);
void expiry_stop(struct expiry *expiry);
