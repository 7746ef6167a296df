#include "base/mem.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

static void *or_die(void *memory)
{
    if (!memory) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *mem_alloc(size_t size)
{
    return or_die(calloc(1, size ? size : 1));
}

void *mem_resize(void *memory, size_t count, size_t size)
{
    return or_die(reallocarray(memory, count ? count : 1, size));
}

void *mem_grow(void *items, size_t *capacity, size_t count, size_t size)
{
    if (items && count <= *capacity)
        return items;
    size_t larger = *capacity + *capacity / 2 + 4;
    larger = MAX_OF(count, larger);
    char *grown = mem_resize(items, larger, size);
    memset(grown + *capacity * size, 0, (larger - *capacity) * size);
    *capacity = larger;
    return grown;
}

void *mem_map(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return or_die(memory == MAP_FAILED ? NULL : memory);
}

void mem_unmap(void *memory, size_t size)
{
    munmap(memory, size);
}

char *mem_strdup(const char *text)
{
    return text ? or_die(strdup(text)) : NULL;
}
