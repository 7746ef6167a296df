#include "base/table.h"

#include "base/hash.h"

#include <string.h>

/* Open addressing with linear probing; the capacity is a power of two. */
struct table_slot {
    uint64_t hash;
    void *item;
};

static const char *key_of(const void *item)
{
    return *(const char *const *)item;
}

/* The slot that holds the key, or the empty one where it would go. */
static struct table_slot *probe(const struct table *table, const char *key, uint64_t hash)
{
    for (size_t at = hash;; at++) {
        struct table_slot *slot = &table->slots[at & (table->capacity - 1)];
        if (!slot->item || (slot->hash == hash && strcmp(key_of(slot->item), key) == 0))
            return slot;
    }
}

static void grow(struct table *table)
{
    struct table old = *table;
    table->capacity = old.capacity ? old.capacity * 2 : 4;
    table->slots = mem_alloc(table->capacity * sizeof *table->slots);
    for (size_t i = 0; i < old.capacity; i++) {
        if (!old.slots[i].item)
            continue;
        size_t at = old.slots[i].hash;
        while (table->slots[at & (table->capacity - 1)].item)
            at++;
        table->slots[at & (table->capacity - 1)] = old.slots[i];
    }
    free(old.slots);
}

void *table_get(const struct table *table, const char *key)
{
    return table->count ? probe(table, key, hash_text(0, key))->item : NULL;
}

void table_prefetch(const struct table *table, const char *key)
{
    if (table->count)
        __builtin_prefetch(&table->slots[hash_text(0, key) & (table->capacity - 1)]);
}

void *table_put(struct table *table, void *item)
{
    if (table->count >= table->capacity / 4 * 3)
        grow(table);
    uint64_t hash = hash_text(0, key_of(item));
    struct table_slot *slot = probe(table, key_of(item), hash);
    void *replaced = slot->item;
    *slot = (struct table_slot){hash, item};
    table->count += replaced ? 0 : 1;
    return replaced;
}

/* Moves back the items that probed past `hole`, so that no tombstone is needed. */
static void close_hole(struct table *table, size_t hole)
{
    size_t mask = table->capacity - 1;
    for (size_t at = (hole + 1) & mask; table->slots[at].item; at = (at + 1) & mask) {
        if (((at - table->slots[at].hash) & mask) >= ((at - hole) & mask)) {
            table->slots[hole] = table->slots[at];
            hole = at;
        }
    }
    table->slots[hole].item = NULL;
}

void *table_remove(struct table *table, const char *key)
{
    if (!table->count)
        return NULL;
    struct table_slot *slot = probe(table, key, hash_text(0, key));
    void *item = slot->item;
    if (item) {
        close_hole(table, (size_t)(slot - table->slots));
        table->count--;
    }
    return item;
}

void *table_next(const struct table *table, size_t *cursor)
{
    while (*cursor < table->capacity) {
        void *item = table->slots[(*cursor)++].item;
        if (item)
            return item;
    }
    return NULL;
}

static int compare_keys(const void *a, const void *b)
{
    return strcmp(key_of(*(const void *const *)a), key_of(*(const void *const *)b));
}

/* Sorts the page and cuts it to `limit`; if that drops any, the last one kept is the cursor. */
static void trim_page(struct page *page, size_t limit)
{
    qsort(page->items, page->count, sizeof *page->items, compare_keys);
    if (page->count > limit) {
        page->count = limit;
        page->next = key_of(page->items[limit - 1]);
    }
}

struct page table_page(const struct table *table, struct arena *arena, struct page_request request,
                       bool (*keep)(const void *item, void *arg), void *arg)
{
    size_t room = MIN_OF(table->count, request.limit) * 2 + 1;
    struct page page = {.items = arena_alloc(arena, room * sizeof *page.items)};
    const void *item;
    TABLE_FOR_EACH (item, table) {
        bool before = request.cursor && strcmp(key_of(item), request.cursor) <= 0;
        bool beyond = page.next && strcmp(key_of(item), page.next) > 0;
        if (before || beyond || (keep && !keep(item, arg)))
            continue;
        page.items[page.count++] = item;
        if (page.count == room)
            trim_page(&page, request.limit);
    }
    trim_page(&page, request.limit);
    return page;
}

void table_free(struct table *table, void (*release)(void *item))
{
    void *item;
    if (release) {
        TABLE_FOR_EACH (item, table)
            release(item);
    }
    free(table->slots);
    *table = (struct table){0};
}
