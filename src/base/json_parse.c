#include "base/charset.h"
#include "base/schema_json.h"

#include <jansson.h>

struct outline {
    size_t depth, values;
};

/* Measured before parsing, so that a document that is too deep or too large costs little. */
static struct outline outline_of(struct span text)
{
    struct outline outline = {.values = 1};
    size_t depth = 0;
    bool in_string = false;
    for (size_t i = 0; i < text.length; i++) {
        char c = text.data[i];
        if (c == '"') {
            in_string = !in_string;
        } else if (in_string) {
            i += c == '\\' ? 1 : 0;
        } else if (c == '{' || c == '[') {
            depth++;
            outline.depth = MAX_OF(outline.depth, depth);
            outline.values++;
        } else if (c == ',') {
            outline.values++;
        } else if ((c == '}' || c == ']') && depth) {
            depth--;
        }
    }
    return outline;
}

size_t json_count_values(struct span text)
{
    return outline_of(text).values;
}

static enum status parse_utf8(json_t **json, struct span text, size_t max_depth,
                              struct fault *fault)
{
    json_error_t error;
    if (!span_trim(text).length)
        return fault_set(fault, STATUS_INVALID, NULL, "expected JSON, but there is nothing");
    if (outline_of(text).depth > max_depth)
        return fault_set(fault, STATUS_INVALID, NULL, "JSON is nested deeper than %zu", max_depth);
    *json = json_loadb(text.data, text.length, JSON_REJECT_DUPLICATES, &error);
    if (*json)
        return STATUS_OK;
    const char *cause = json_error_code(&error) == json_error_null_character
                            ? "text must not contain \\u0000"
                            : error.text;
    return fault_set(fault, STATUS_INVALID, NULL, "invalid JSON at line %d, column %d: %s",
                     error.line, error.column, cause);
}

enum status json_parse(json_t **json, struct span text, size_t max_depth, struct fault *fault)
{
    struct arena arena = {0};
    *json = NULL;
    enum status status = charset_to_utf8(&text, NULL, &arena, fault);
    if (status == STATUS_OK)
        status = parse_utf8(json, text, max_depth, fault);
    arena_free(&arena);
    return status;
}
