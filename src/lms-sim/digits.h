/* Numbers of a fixed width, so that a message can be patched in place. Neither adds a NUL. */
#pragma once

#include "base/text.h"

static inline void digits_put(char *at, size_t width, unsigned base, uint64_t value)
{
    for (; width > 0; value /= base)
        at[--width] = "0123456789abcdef"[value % base];
}

static inline bool digits_get(const char *at, size_t width, unsigned base, uint64_t *value)
{
    *value = 0;
    for (size_t i = 0; i < width; i++) {
        unsigned digit = (unsigned)hex_digit_value(at[i]);
        if (digit >= base)
            return false;
        *value = *value * base + digit;
    }
    return true;
}
