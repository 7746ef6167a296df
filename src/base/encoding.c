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

static int base64_digit_value(char c, const char *digits)
{
    if (c >= 'A' && c <= 'Z')
        return c - 'A';
    if (c >= 'a' && c <= 'z')
        return c - 'a' + 26;
    if (c >= '0' && c <= '9')
        return c - '0' + 52;
    if (c == digits[62])
        return 62;
    return c == digits[63] ? 63 : -1;
}

static bool decode(struct buf *out, struct span text, const char *digits, bool strict)
{
    unsigned bits = 0, held = 0;
    char *at = buf_reserve(out, text.length);
    for (size_t i = 0; i < text.length; i++) {
        int value = base64_digit_value(text.data[i], digits);
        if (value < 0 && (strict || span_trim((struct span){text.data + i, 1}).length))
            return false;
        if (value < 0)
            continue;
        bits = bits << 6 | (unsigned)value;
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
    return decode(out, text, standard, false);
}

bool base64url_decode(struct buf *out, struct span text)
{
    return decode(out, text, url_safe, true);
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
