#include "core/id.h"

#include "base/hash.h"
#include "base/random.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

static char lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static bool is_unreserved(char c)
{
    return (lower(c) >= 'a' && lower(c) <= 'z') || (c >= '0' && c <= '9') ||
           (c && strchr("-_.!~*'()", c));
}

/* Each put_ function returns the end of what it wrote, which is never longer than its input. */
static char *put_lower(char *out, struct span text)
{
    for (size_t i = 0; i < text.length; i++)
        *out++ = lower(text.data[i]);
    return out;
}

/* A character that needs no escape equals its escape. The others stay escaped, in upper case. */
static char *put_unescaped(char *out, struct span text)
{
    for (size_t i = 0; i < text.length; i++) {
        int high =
            text.data[i] == '%' && i + 2 < text.length ? hex_digit_value(text.data[i + 1]) : -1;
        int low = high >= 0 ? hex_digit_value(text.data[i + 2]) : -1;
        if (low < 0) {
            *out++ = text.data[i];
            continue;
        }
        i += 2;
        if (is_unreserved((char)(high * 16 + low))) {
            *out++ = (char)(high * 16 + low);
        } else {
            *out++ = '%';
            *out++ = "0123456789ABCDEF"[high];
            *out++ = "0123456789ABCDEF"[low];
        }
    }
    return out;
}

/* Keeps the parameters in `names`, in that order. */
static char *put_parameters(char *out, struct span parameters, const char *const *names)
{
    for (; parameters.length && *names; names++) {
        for (struct span rest = parameters; rest.length;) {
            struct span parameter = span_cut(&rest, ';'), value = parameter;
            if (span_equals_nocase(span_cut(&value, '='), *names)) {
                *out++ = ';';
                out = put_lower(out, parameter);
                break;
            }
        }
    }
    return out;
}

/* RFC 3261 19.1.4 ignores any other parameter that one URI lacks, so it is no part of an ID. */
static char *put_sip(char *out, struct span rest)
{
    static const char *const significant[] = {"maddr", "method", "transport", "ttl", "user", NULL};
    if (memchr(rest.data, '@', rest.length)) {
        out = put_unescaped(out, span_cut(&rest, '@'));
        *out++ = '@';
    }
    struct span parameters = span_cut(&rest, '?');
    out = put_lower(out, span_cut(&parameters, ';'));
    out = put_parameters(out, parameters, significant);
    if (rest.length)
        *out++ = '?';
    return put_unescaped(out, rest);
}

static char *put_tel(char *out, struct span rest)
{
    static const char *const significant[] = {"isub", "ext", "phone-context", NULL};
    struct span number = span_cut(&rest, ';');
    for (size_t i = 0; i < number.length; i++) {
        if (!strchr("-.() ", number.data[i]))
            *out++ = lower(number.data[i]);
    }
    return put_parameters(out, rest, significant);
}

static const struct scheme {
    const char *prefix;
    char *(*put)(char *out, struct span rest);
} schemes[] = {{"sip:", put_sip}, {"urn:uuid:", put_lower}, {"sips:", put_sip}, {"tel:", put_tel}};

static const char *canonical(struct arena *arena, struct span text)
{
    char *result = arena_strndup(arena, text.data, text.length);
    for (const struct scheme *scheme = schemes; scheme < schemes + COUNT_OF(schemes); scheme++) {
        size_t length = strlen(scheme->prefix);
        if (strncasecmp(result, scheme->prefix, length) == 0) {
            memcpy(result, scheme->prefix, length);
            *scheme->put(result + length, (struct span){text.data + length, text.length - length}) =
                0;
            return result[length] ? result : NULL;
        }
    }
    return result;
}

/* A short cut: most IDs are lower-case SIP URIs without parameters, and so already canonical. */
static bool is_plain_sip(struct span text)
{
    static const uint8_t plain[256] = {['a' ... 'z'] = 1, ['0' ... '9'] = 1, ['.'] = 1, ['-'] = 1,
                                       ['_'] = 1,         ['+'] = 1,         ['@'] = 1};
    size_t at = strlen("sip:");
    if (text.length <= at || memcmp(text.data, "sip:", at) != 0)
        return false;
    while (plain[(unsigned char)text.data[at]])
        at++;
    return at == text.length;
}

const char *id_canonicalise(struct arena *arena, const char **id)
{
    struct span text = span_trim(span_of(*id));
    if (is_plain_sip(text)) {
        *id = arena_strndup(arena, text.data, text.length);
        return NULL;
    }
    if (text.length >= 2 && text.data[0] == '<' && text.data[text.length - 1] == '>' &&
        memchr(text.data, ':', text.length))
        text = span_trim((struct span){text.data + 1, text.length - 2});
    if (text.length == 0)
        return "must not be empty";
    for (size_t i = 0; i < text.length; i++) {
        if ((unsigned char)text.data[i] < ' ' || text.data[i] == '\x7f')
            return "must not contain control characters";
    }
    const char *canonical_form = canonical(arena, text);
    if (!canonical_form)
        return "has nothing after its scheme";
    *id = canonical_form;
    return NULL;
}

const char *id_invent(struct arena *arena, char letter)
{
    enum { SIZE = sizeof "x0123456789abcdef" };
    char *id = arena_alloc(arena, SIZE);
    id[0] = letter;
    random_hex(id + 1, SIZE - 1);
    return id;
}

const char *id_derive(struct arena *arena, char letter, struct strings texts)
{
    uint64_t high = 1, low = 2;
    STRINGS_FOR_EACH (text, texts) {
        high = hash_stable(high, text, strlen(text));
        low = hash_stable(low, text, strlen(text));
    }
    return arena_printf(arena, "%c%016" PRIx64 "%016" PRIx64, letter, high, low);
}
