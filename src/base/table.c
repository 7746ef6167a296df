#include "base/table.h"

#include "base/hash.h"

#include <assert.h>
#include <string.h>

/* Open addressing with linear probing; the capacity is a power of two. */
struct table_slot {
    uint64_t hash;
    void *item;
};

/*
 * A large table grows a little with each new item. An item's home is the slot at which its probe
 * begins. Those whose home in `old` is below `moved` are in the table's own slots, and the rest are
 * in `old`. So a key takes one probe, and the new memory is touched in order.
 */
struct table_growth {
    struct table old; /* its count is unused */
    size_t moved;
};

enum { LEAST_CAPACITY_TO_GROW_IN_STEPS = 4096, HOMES_PER_STEP = 16, LEAST_CAPACITY_TO_MAP = 65536 };

/* In slots. Fetching items and keys from memory is most of what a pass over a table costs. */
enum { PREFETCH_DISTANCE = 16 };

static const char *key_of(const void *item)
{
    return *(const char *const *)item;
}

static struct table_slot *slots_new(size_t capacity)
{
    size_t size = capacity * sizeof(struct table_slot);
    return capacity < LEAST_CAPACITY_TO_MAP ? mem_alloc(size) : mem_map(size);
}

static void slots_free(const struct table *table)
{
    if (table->capacity < LEAST_CAPACITY_TO_MAP)
        free(table->slots);
    else
        mem_unmap(table->slots, table->capacity * sizeof *table->slots);
}

static size_t home_of(const struct table *table, uint64_t hash)
{
    return hash & (table->capacity - 1);
}

/* The table itself, or its old slots if this hash is still there. */
static const struct table *part_for(const struct table *table, uint64_t hash)
{
    const struct table_growth *growth = table->growth;
    return growth && home_of(&growth->old, hash) >= growth->moved ? &growth->old : table;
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

/* Moves back the items that probed past `hole`, so that no tombstone is needed. */
static void close_hole(const struct table *table, size_t hole)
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

/* For an item that the table does not have. */
static void place(const struct table *table, struct table_slot slot)
{
    size_t at = slot.hash;
    while (table->slots[home_of(table, at)].item)
        at++;
    table->slots[home_of(table, at)] = slot;
}

static void begin_growth(struct table *table)
{
    assert(!table->growth); /* the steps end long before the new slots fill */
    struct table old = *table;
    table->capacity = old.capacity ? old.capacity * 2 : 4;
    table->slots = slots_new(table->capacity);
    if (old.capacity >= LEAST_CAPACITY_TO_GROW_IN_STEPS) {
        table->growth = mem_alloc(sizeof *table->growth);
        table->growth->old = old;
        return;
    }
    for (size_t i = 0; i < old.capacity; i++) {
        if (old.slots[i].item)
            place(table, old.slots[i]);
    }
    slots_free(&old);
}

static void move_home(const struct table *table, const struct table *old, size_t home)
{
    for (size_t at = home; old->slots[at].item;) {
        if (home_of(old, old->slots[at].hash) == home) {
            place(table, old->slots[at]);
            close_hole(old, at);
        } else {
            at = home_of(old, at + 1);
        }
    }
}

static void end_growth(struct table *table)
{
    slots_free(&table->growth->old);
    free(table->growth);
    table->growth = NULL;
}

static void continue_growth(struct table *table)
{
    struct table_growth *growth = table->growth;
    for (size_t i = 0; i < HOMES_PER_STEP; i++)
        move_home(table, &growth->old, growth->moved++);
    if (growth->moved == growth->old.capacity)
        end_growth(table);
}

void *table_get(const struct table *table, const char *key)
{
    if (!table->count)
        return NULL;
    uint64_t hash = hash_text(0, key);
    return probe(part_for(table, hash), key, hash)->item;
}

void table_prefetch(const struct table *table, const char *key)
{
    if (!table->count)
        return;
    uint64_t hash = hash_text(0, key);
    const struct table *part = part_for(table, hash);
    __builtin_prefetch(&part->slots[home_of(part, hash)]);
}

void *table_put(struct table *table, void *item)
{
    if (table->count >= table->capacity / 4 * 3)
        begin_growth(table);
    uint64_t hash = hash_text(0, key_of(item));
    struct table_slot *slot = probe(part_for(table, hash), key_of(item), hash);
    void *replaced = slot->item;
    *slot = (struct table_slot){hash, item};
    table->count += replaced ? 0 : 1;
    if (table->growth && !replaced)
        continue_growth(table);
    return replaced;
}

void *table_remove(struct table *table, const char *key)
{
    if (!table->count)
        return NULL;
    uint64_t hash = hash_text(0, key);
    const struct table *part = part_for(table, hash);
    struct table_slot *slot = probe(part, key, hash);
    void *item = slot->item;
    if (item) {
        close_hole(part, (size_t)(slot - part->slots));
        table->count--;
    }
    return item;
}

static size_t count_slots(const struct table *table)
{
    return table->capacity + (table->growth ? table->growth->old.capacity : 0);
}

/* The old slots are numbered after the table's own. NULL past the last. */
static void *item_at(const struct table *table, size_t at)
{
    if (at < table->capacity)
        return table->slots[at].item;
    return at < count_slots(table) ? table->growth->old.slots[at - table->capacity].item : NULL;
}

void *table_next(const struct table *table, size_t *cursor)
{
    while (*cursor < count_slots(table)) {
        void *item = item_at(table, (*cursor)++);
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
    for (size_t at = 0; at < count_slots(table); at++) {
        const void *item = item_at(table, at), *soon = item_at(table, at + PREFETCH_DISTANCE);
        __builtin_prefetch(item_at(table, at + PREFETCH_DISTANCE + PREFETCH_DISTANCE));
        if (soon)
            __builtin_prefetch(key_of(soon));
        if (!item)
            continue;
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
    if (table->growth)
        end_growth(table);
    slots_free(table);
    *table = (struct table){0};
}
