/*
 * A hash table of items that carry their own key: each item is a struct whose first member is a
 * `const char *`, or is such a struct in turn. The table owns neither items nor keys. A zeroed
 * table is ready for use.
 */
#pragma once

#include "base/arena.h"

#include <stdbool.h>

struct table {
    struct table_slot *slots;
    size_t capacity, count;
    struct table_growth *growth; /* NULL unless some items are still in smaller slots */
};

void *table_get(const struct table *table, const char *key);

/* Starts to fetch the key's slot into the cache, for a large table that will soon be asked. */
void table_prefetch(const struct table *table, const char *key);

/* Returns the item that had the same key, if any. */
void *table_put(struct table *table, void *item);
void *table_remove(struct table *table, const char *key);

/* The next item in no order, from *cursor = 0 until NULL. The table must not change meanwhile. */
void *table_next(const struct table *table, size_t *cursor);

#define TABLE_FOR_EACH(item, table) \
    for (size_t item##_cursor = 0; ((item) = table_next(table, &item##_cursor));)

/* Which part of a list to return. */
struct page_request {
    const char *cursor; /* `next` of the page before, or NULL */
    size_t limit;       /* at least 1 */
};

struct page {
    const void **items;
    size_t count;
    const char *next; /* NULL on the last page */
};

/*
 * One page, in key order, of the items that `keep` admits (all if NULL). It points at the items
 * themselves, so use it before the table changes. Takes one pass over the table.
 */
struct page table_page(const struct table *table, struct arena *arena, struct page_request request,
                       bool (*keep)(const void *item, void *arg), void *arg);

/* Calls `release`, unless NULL, on each item, and leaves the table empty. */
void table_free(struct table *table, void (*release)(void *item));
