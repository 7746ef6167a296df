#include "base/encoding.h"

#define LETTERS_AND_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"

static const char standard[] = LETTERS_AND_DIGITS "+/", url_safe[] = LETTERS_AND_DIGITS "-_";

/* Writes `width` bits a digit, filling the last digit with zeros. */
static void encode(struct buf *out, const unsigned char *bytes, size_t size, const char *digits,
                   unsigned width)
{
    unsigned bits = 0, held = 0, mask = (1U << width) - 1;
    char *at = buf_reserve(out, size * 2);
    for (size_t i = 0; i < size; i++) {
        bits = bits << 8 | bytes[i];
        for (held += 8; held >= width; held -= width)
            *at++ = digits[bits >> (held - width) & mask];
    }
    if (held)
        *at++ = digits[bits << (width - held) & mask];
    out->length = (size_t)(at - out->data);
}

void base64_encode(struct buf *out, const void *bytes, size_t size)
{
    encode(out, bytes, size, standard, 6);
    buf_add(out, "==", (3 - size % 3) % 3);
}

void base64url_encode(struct buf *out, const void *bytes, size_t size)
{
    encode(out, bytes, size, url_safe, 6);
}

void hex_encode(struct buf *out, const void *bytes, size_t size)
{
    encode(out, bytes, size, "0123456789abcdef", 4);
}

void hex_encode_upper(struct buf *out, const void *bytes, size_t size)
{
    encode(out, bytes, size, "0123456789ABCDEF", 4);
}

/* Of a character: 1 more than its value as a digit, or 0. */
#define RUN_2(c, value) [(c)] = (value) + 1, [(c) + 1] = (value) + 2
#define RUN_8(c, v) \
    RUN_2(c, v), RUN_2((c) + 2, (v) + 2), RUN_2((c) + 4, (v) + 4), RUN_2((c) + 6, (v) + 6)
#define RUN_26(c, v) \
    RUN_8(c, v), RUN_8((c) + 8, (v) + 8), RUN_8((c) + 16, (v) + 16), RUN_2((c) + 24, (v) + 24)
#define SHARED_RANKS RUN_26('A', 0), RUN_26('a', 26), RUN_8('0', 52), RUN_2('8', 60)

static const uint8_t standard_ranks[256] = {SHARED_RANKS, ['+'] = 63, ['/'] = 64};
static const uint8_t url_safe_ranks[256] = {SHARED_RANKS, ['-'] = 63, ['_'] = 64};

static unsigned value_of(char c, const uint8_t *ranks)
{
    return ranks[(unsigned char)c] - 1U;
}

/* Four digits at a time, up to the first that is none. Returns how many it took. */
static size_t decode_groups(char *out, struct span text, const uint8_t *ranks)
{
    size_t i = 0;
    for (; i + 4 <= text.length; i += 4) {
        const char *group = text.data + i;
        unsigned bits = value_of(group[0], ranks) << 18 | value_of(group[1], ranks) << 12 |
                        value_of(group[2], ranks) << 6 | value_of(group[3], ranks);
        if (bits >> 24)
            break;
        *out++ = (char)(bits >> 16);
        *out++ = (char)(bits >> 8);
        *out++ = (char)bits;
    }
    return i;
}

static bool decode(struct buf *out, struct span text, const uint8_t *ranks, bool strict)
{
    unsigned bits = 0, held = 0;
    char *at = buf_reserve(out, text.length);
    size_t i = decode_groups(at, text, ranks);
    for (at += i / 4 * 3; i < text.length; i++) {
        unsigned value = value_of(text.data[i], ranks);
        if (value > 63 && (strict || span_trim((struct span){text.data + i, 1}).length))
            return false;
        if (value > 63)
            continue;
        bits = bits << 6 | value;
        held += 6;
        if (held >= 8) {
            held -= 8;
            *at++ = (char)(bits >> held);
        }
    }
    if (held == 6 || (strict && bits & ((1U << held) - 1)))
        return false;
    out->length = (size_t)(at - out->data);
    return true;
}

bool base64_decode(struct buf *out, struct span text)
{
    for (int padding = 0; padding < 2; padding++) {
        text = span_trim(text);
        if (text.length && text.data[text.length - 1] == '=')
            text.length--;
    }
    return decode(out, text, standard_ranks, false);
}

bool base64url_decode(struct buf *out, struct span text)
{
    return decode(out, text, url_safe_ranks, true);
}

bool hex_decode_exact(void *bytes, size_t size, struct span text)
{
    text = span_trim(text);
    if (text.length != size * 2)
        return false;
    for (size_t i = 0; i < size; i++) {
        int high = hex_digit_value(text.data[i * 2]), low = hex_digit_value(text.data[i * 2 + 1]);
        if (high < 0 || low < 0)
            return false;
        ((unsigned char *)bytes)[i] = (unsigned char)(high << 4 | low);
    }
    return true;
}

bool hex_decode(struct buf *out, struct span text)
{
    size_t size = span_trim(text).length / 2;
    if (!hex_decode_exact(buf_reserve(out, size), size, text))
        return false;
    out->length += size;
    return true;
}
