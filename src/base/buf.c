#include "base/buf.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

SELDOM static void grow(struct buf *buf, size_t size)
{
    buf->capacity = MAX_OF(buf->capacity * 2, buf->length + size + 128);
    buf->data = mem_resize(buf->data, buf->capacity, 1);
}

char *buf_reserve(struct buf *buf, size_t size)
{
    if (!buf->data || size > buf->capacity - buf->length)
        grow(buf, size);
    return buf->data + buf->length;
}

void buf_add(struct buf *buf, const void *bytes, size_t size)
{
    if (size)
        memcpy(buf_reserve(buf, size), bytes, size);
    buf->length += size;
}

void buf_add_text(struct buf *buf, const char *text)
{
    buf_add(buf, text, strlen(text));
}

void buf_add_char(struct buf *buf, char c)
{
    *buf_reserve(buf, 1) = c;
    buf->length++;
}

/* Writes value / 10^decimals. */
static void add_scaled(struct buf *buf, int64_t value, unsigned decimals)
{
    char digits[32], *end = digits + sizeof digits, *at = end;
    uint64_t rest = value < 0 ? -(uint64_t)value : (uint64_t)value;
    for (; decimals && rest % 10 == 0; decimals--)
        rest /= 10;
    for (unsigned place = 0; place < decimals; place++, rest /= 10)
        *--at = (char)('0' + rest % 10);
    if (decimals)
        *--at = '.';
    do
        *--at = (char)('0' + rest % 10);
    while (rest /= 10);
    if (value < 0)
        *--at = '-';
    buf_add(buf, at, (size_t)(end - at));
}

void buf_add_int(struct buf *buf, int64_t value)
{
    add_scaled(buf, value, 0);
}

void buf_add_real(struct buf *buf, double value, unsigned decimals)
{
    static const double scale[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    double scaled = value * scale[decimals];
    if (fabs(scaled) < 1e18)
        add_scaled(buf, llround(scaled), decimals);
    else /* many JSON parsers refuse an integer that overflows 64 bits */
        buf_printf(buf, "%.0f%s", value, fabs(value) < 1e18 ? "" : "e0");
}

void buf_printf(struct buf *buf, const char *format, ...)
{
    va_list args, again;
    va_start(args, format);
    va_copy(again, args);
    char *room = buf_reserve(buf, 1);
    size_t size = (size_t)vsnprintf(room, buf->capacity - buf->length, format, args);
    if (size >= buf->capacity - buf->length)
        vsnprintf(buf_reserve(buf, size + 1), size + 1, format, again);
    buf->length += size;
    va_end(again);
    va_end(args);
}

const char *buf_text(struct buf *buf)
{
    *buf_reserve(buf, 1) = '\0';
    return buf->data;
}

void buf_consume(struct buf *buf, size_t size)
{
    buf->length -= MIN_OF(size, buf->length);
    if (buf->length)
        memmove(buf->data, buf->data + size, buf->length);
}

void buf_free(struct buf *buf)
{
    free(buf->data);
    *buf = (struct buf){0};
}
