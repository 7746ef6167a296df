/*
 * Allocation. These never fail: running out of memory ends the process. All state that a peer can
 * grow has a ceiling and all that was acknowledged is on disk, so a restart is the safe answer.
 * Release with free().
 */
#pragma once

#include <stddef.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
#define MIN_OF(a, b) ((a) < (b) ? (a) : (b))
#define MAX_OF(a, b) ((a) > (b) ? (a) : (b))

#define UNUSED __attribute__((unused))
#define SELDOM __attribute__((cold, noinline)) /* keeps its callers small enough to inline */
#define NEVER_NULL __attribute__((returns_nonnull))
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* Zeroed. */
void *mem_alloc(size_t size) NEVER_NULL;

/* As reallocarray: what is added is not zeroed. */
void *mem_resize(void *memory, size_t count, size_t size) NEVER_NULL;

/* Grows an array of *capacity items to hold at least `count`, zeroing what is added. */
void *mem_grow(void *items, size_t *capacity, size_t count, size_t size) NEVER_NULL;

/* Starts to fetch memory into the cache. Any address will do. */
static inline void mem_prefetch(const void *memory, size_t size)
{
    for (size_t at = 0; at < size; at += 64)
        __builtin_prefetch((const char *)memory + at);
}

/* As mem_alloc, but each page is cleared when it is first used, and not all in one piece. */
void *mem_map(size_t size) NEVER_NULL;
void mem_unmap(void *memory, size_t size);

/* NULL gives NULL. */
char *mem_strdup(const char *text);
