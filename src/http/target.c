#include "http/target.h"

#include <stdio.h>
#include <string.h>

/* Returns NULL, or what is wrong. */
static const char *decode(const char **text, struct span encoded, char plus, struct arena *arena)
{
    char *out = arena_alloc(arena, encoded.length + 1);
    size_t length = 0;
    for (size_t at = 0; at < encoded.length; at++) {
        char c = encoded.data[at];
        if (c == '%') {
            int high = at + 2 < encoded.length ? hex_digit_value(encoded.data[at + 1]) : -1;
            int low = high < 0 ? -1 : hex_digit_value(encoded.data[at + 2]);
            if (low < 0)
                return "has a % without two hex digits; write a percent sign as %25";
            c = (char)(high << 4 | low);
            at += 2;
        } else if (c == '+') {
            c = plus;
        }
        if (!c)
            return "must not contain %00";
        out[length++] = c;
    }
    *text = out;
    return text_is_utf8(out, length) ? NULL : "is not valid UTF-8";
}

static enum status parse_path(struct http_target *target, struct span path, struct arena *arena,
                              struct fault *fault)
{
    if (span_cut(&path, '/').length)
        return fault_set(fault, STATUS_INVALID, NULL, "the path must begin with /");
    while (path.length) {
        const char *segment;
        const char *complaint = decode(&segment, span_cut(&path, '/'), '+', arena);
        if (complaint)
            return fault_set(fault, STATUS_INVALID, NULL, "the path %s", complaint);
        strings_add(&target->segments, arena, segment);
    }
    return STATUS_OK;
}

static enum status parse_query(struct http_target *target, struct span query, struct arena *arena,
                               struct fault *fault)
{
    while (query.length) {
        struct span pair = span_cut(&query, '&');
        struct http_parameter parameter;
        if (!pair.length)
            continue;
        const char *complaint = decode(&parameter.name, span_cut(&pair, '='), ' ', arena);
        if (complaint)
            return fault_set(fault, STATUS_INVALID, NULL, "a parameter's name %s", complaint);
        complaint = decode(&parameter.value, pair, ' ', arena);
        if (complaint)
            return fault_set(fault, STATUS_INVALID, parameter.name, "%s", complaint);
        struct http_parameter *parameters =
            arena_extend(arena, target->parameters, target->parameter_count, sizeof parameter);
        parameters[target->parameter_count++] = parameter;
        target->parameters = parameters;
    }
    return STATUS_OK;
}

/* A client that takes us for a proxy sends the scheme and the authority too. */
static const char *skip_origin(const char *text)
{
    const char *authority = text[0] == '/' ? NULL : strstr(text, "://");
    return authority ? authority + 3 + strcspn(authority + 3, "/?") : text;
}

enum status http_target_parse(struct http_target *target, const char *text, struct arena *arena,
                              struct fault *fault)
{
    struct span rest = span_of(skip_origin(text));
    *target = (struct http_target){0};
    enum status status = parse_path(target, span_cut(&rest, '?'), arena, fault);
    return status == STATUS_OK ? parse_query(target, rest, arena, fault) : status;
}

static bool is_unreserved(unsigned char c)
{
    unsigned lower = c | 0x20U;
    return (lower >= 'a' && lower <= 'z') || (c >= '0' && c <= '9') || strchr("-._~", c);
}

const char *http_percent_encode(struct arena *arena, const char *text)
{
    char *encoded = arena_alloc(arena, strlen(text) * 3 + 1), *out = encoded;
    for (; *text; text++) {
        if (is_unreserved((unsigned char)*text))
            *out++ = *text;
        else
            out += snprintf(out, sizeof "%FF", "%%%02X", (unsigned char)*text);
    }
    return encoded;
}
