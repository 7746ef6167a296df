/* What every fuzz target includes. It states what must hold with cmocka's assertions. */
#pragma once

#include "base/text.h"
#include "unit.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Begins the function that takes each `input`. Its `arena` is freed afterwards. */
#define FUZZ_TARGET                                                 \
    static void try_input(struct span input, struct arena *arena);  \
    int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)    \
    {                                                               \
        struct arena arena = {0};                                   \
        try_input((struct span){(const char *)data, size}, &arena); \
        arena_free(&arena);                                         \
        return 0;                                                   \
    }                                                               \
    static void try_input(struct span input, struct arena *arena UNUSED)

static inline void assert_same_bytes(struct span a, struct span b)
{
    assert_int_equal(a.length, b.length);
    assert_memory_equal(a.data, b.data, a.length);
}

/* A cause is shown to the sender, and logged. */
static inline void assert_legible(const char *cause)
{
    assert_true(cause && *cause && text_is_utf8(cause, strlen(cause)));
}
