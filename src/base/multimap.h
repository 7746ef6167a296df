/* For each text key, a short list of pointers. It owns its keys. A zeroed one is ready for use. */
#pragma once

#include "base/table.h"

struct multimap {
    struct table buckets;
};

struct pointers {
    void *const *items;
    size_t count;
};

/* In the order of adding. Valid until that key's list changes. */
struct pointers multimap_get(const struct multimap *map, const char *key);

void multimap_add(struct multimap *map, const char *key, const void *pointer);

/* Removes it once, if it is there. */
void multimap_remove(struct multimap *map, const char *key, const void *pointer);
void multimap_free(struct multimap *map);
