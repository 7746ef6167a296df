#include "base/charset.h"

#include <iconv.h>
#include <string.h>
#include <strings.h>

/* Skips a byte-order mark. Without one, the zeros around an ASCII first character tell. */
static const char *detect(struct span *text)
{
    static const struct {
        const char *mark;
        size_t length;
        const char *name;
    } marks[] = {{"\xef\xbb\xbf", 3, "UTF-8"},
                 {"\xff\xfe\0\0", 4, "UTF-32LE"},
                 {"\0\0\xfe\xff", 4, "UTF-32BE"},
                 {"\xff\xfe", 2, "UTF-16LE"},
                 {"\xfe\xff", 2, "UTF-16BE"}};
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        size_t length = marks[i].length;
        if (text->length >= length && memcmp(text->data, marks[i].mark, length) == 0) {
            *text = (struct span){text->data + length, text->length - length};
            return marks[i].name;
        }
    }
    const char *bytes = text->data;
    if (text->length < 4 || (bytes[0] && bytes[1]))
        return NULL;
    if (bytes[0])
        return bytes[2] || bytes[3] ? "UTF-16LE" : "UTF-32LE";
    return bytes[1] ? "UTF-16BE" : "UTF-32BE";
}

/* Editors often save a file in UTF-8 and leave its declaration as it was. */
static bool is_wide(const char *name)
{
    return strncasecmp(name, "UTF-16", 6) == 0 || strncasecmp(name, "UTF-32", 6) == 0;
}

/* To iconv, "" is the locale's encoding and a slash begins options, such as to skip bad bytes. */
static bool open_converter(iconv_t *converter, const char *name)
{
    if (!*name || strchr(name, '/'))
        return false;
    *converter = iconv_open("UTF-8", name);
    return (intptr_t)*converter != -1;
}

enum status charset_to_utf8(struct span *text, const char *declared, struct arena *arena,
                            struct fault *fault)
{
    const char *detected = detect(text);
    const char *name = detected ? detected : declared;
    if (!name || strcasecmp(name, "UTF-8") == 0 || (!detected && is_wide(name)))
        return STATUS_OK;
    iconv_t converter;
    if (!open_converter(&converter, name))
        return fault_set(fault, STATUS_INVALID, NULL, "unknown encoding \"%s\"", name);
    size_t unread = text->length, room = text->length * 3;
    char *in = (char *)text->data, *start = arena_alloc(arena, room + 1), *out = start;
    iconv(converter, &in, &unread, &out, &room);
    iconv(converter, NULL, NULL, &out, &room); /* some hold back a letter, in case of an accent */
    iconv_close(converter);
    if (unread)
        return fault_set(fault, STATUS_INVALID, NULL, "not valid %s at byte %zu", name,
                         text->length - unread);
    *text = (struct span){start, (size_t)(out - start)};
    return STATUS_OK;
}
