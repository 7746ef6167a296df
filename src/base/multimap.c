#include "base/multimap.h"

#include <string.h>

struct bucket {
    const char *key;
    void **items;
    size_t count;
    char text[];
};

struct pointers multimap_get(const struct multimap *map, const char *key)
{
    const struct bucket *bucket = table_get(&map->buckets, key);
    return bucket ? (struct pointers){bucket->items, bucket->count} : (struct pointers){0};
}

void multimap_add(struct multimap *map, const char *key, const void *pointer)
{
    struct bucket *bucket = table_get(&map->buckets, key);
    if (!bucket) {
        size_t size = strlen(key) + 1;
        bucket = mem_alloc(sizeof *bucket + size);
        bucket->key = memcpy(bucket->text, key, size);
        table_put(&map->buckets, bucket);
    }
    if ((bucket->count & (bucket->count - 1)) == 0)
        bucket->items = mem_resize(bucket->items, MAX_OF(bucket->count * 2, 1), sizeof(void *));
    bucket->items[bucket->count++] = (void *)pointer;
}

static void bucket_free(void *item)
{
    struct bucket *bucket = item;
    free(bucket->items);
    free(bucket);
}

void multimap_remove(struct multimap *map, const char *key, const void *pointer)
{
    struct bucket *bucket = table_get(&map->buckets, key);
    for (size_t i = 0; bucket && i < bucket->count; i++) {
        if (bucket->items[i] != pointer)
            continue;
        memmove(&bucket->items[i], &bucket->items[i + 1], (--bucket->count - i) * sizeof(void *));
        if (bucket->count == 0)
            bucket_free(table_remove(&map->buckets, key));
        return;
    }
}

void multimap_free(struct multimap *map)
{
    table_free(&map->buckets, bucket_free);
}
