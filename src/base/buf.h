/* A growing run of bytes. A zeroed buf is ready for use. */
#pragma once

#include "base/mem.h"

#include <stdint.h>

struct buf {
    char *data; /* NULL until something is added */
    size_t length, capacity;
};

/* Returns room for `size` more bytes; the caller adds what it wrote to `length`. */
char *buf_reserve(struct buf *buf, size_t size) NEVER_NULL;

void buf_add(struct buf *buf, const void *bytes, size_t size);
void buf_add_text(struct buf *buf, const char *text);
void buf_add_char(struct buf *buf, char c);
void buf_add_int(struct buf *buf, int64_t value);

/* With at most `decimals` (0..9) places and no trailing zeros, whatever the locale. */
void buf_add_real(struct buf *buf, double value, unsigned decimals);
void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2);

/* The contents with a NUL after them, valid until the next change. */
const char *buf_text(struct buf *buf) NEVER_NULL;

/* Drops the first `size` bytes, or all if there are fewer. */
void buf_consume(struct buf *buf, size_t size);
void buf_free(struct buf *buf);
