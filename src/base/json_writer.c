#include "base/json_writer.h"

#include <math.h>
#include <string.h>

#define EACH_BYTE(value) (0x0101010101010101U * (uint64_t)(value))

/* Whether any of the eight bytes is less than `bound`, which is at most 128. */
static bool has_byte_below(uint64_t word, unsigned bound)
{
    return (word - EACH_BYTE(bound)) & ~word & EACH_BYTE(0x80);
}

/* How many bytes at the beginning need no escape. */
static size_t count_plain(struct span text)
{
    size_t at = 0;
    for (uint64_t word; at + sizeof word <= text.length; at += sizeof word) {
        memcpy(&word, text.data + at, sizeof word);
        if (has_byte_below(word, ' ') || has_byte_below(word ^ EACH_BYTE('"'), 1) ||
            has_byte_below(word ^ EACH_BYTE('\\'), 1))
            break;
    }
    while ((unsigned char)text.data[at] >= ' ' && text.data[at] != '"' && text.data[at] != '\\')
        at++;
    return at;
}

static void add_quoted(struct buf *out, const char *text)
{
    buf_add_char(out, '"');
    for (struct span rest = span_of(text);;) {
        const size_t plain = count_plain(rest);
        buf_add(out, rest.data, plain);
        const char special = rest.data[plain];
        if (!special)
            break;
        buf_printf(out, special >= ' ' ? "\\%c" : "\\u%04x", special);
        rest = (struct span){rest.data + plain + 1, rest.length - plain - 1};
    }
    buf_add_char(out, '"');
}

void json_put_name(struct buf *out, const char *name)
{
    if (out->length && !strchr("{[:, \n", out->data[out->length - 1]))
        buf_add_char(out, ',');
    if (name) {
        add_quoted(out, name);
        buf_add_char(out, ':');
    }
}

void json_begin_object(struct buf *out, const char *name)
{
    json_put_name(out, name);
    buf_add_char(out, '{');
}

void json_end_object(struct buf *out)
{
    buf_add_char(out, '}');
}

void json_begin_array(struct buf *out, const char *name)
{
    json_put_name(out, name);
    buf_add_char(out, '[');
}

void json_end_array(struct buf *out)
{
    buf_add_char(out, ']');
}

void json_put_text(struct buf *out, const char *name, const char *text)
{
    if (!text)
        return;
    json_put_name(out, name);
    add_quoted(out, text);
}

void json_put_time(struct buf *out, const char *name, time_ms time)
{
    char text[TIME_TEXT_SIZE];
    json_put_text(out, name, time ? time_format(text, time) : NULL);
}

void json_put_texts(struct buf *out, const char *name, struct strings texts)
{
    json_begin_array(out, name);
    for (size_t i = 0; i < texts.count; i++)
        json_put_text(out, NULL, texts.items[i]);
    json_end_array(out);
}

void json_put_bool(struct buf *out, const char *name, bool value)
{
    json_put_name(out, name);
    buf_add_text(out, value ? "true" : "false");
}

void json_put_int(struct buf *out, const char *name, int64_t value)
{
    json_put_name(out, name);
    buf_add_int(out, value);
}

void json_put_real(struct buf *out, const char *name, double value, unsigned decimals)
{
    json_put_name(out, name);
    if (isfinite(value))
        buf_add_real(out, value, decimals);
    else
        buf_add_text(out, "null");
}
