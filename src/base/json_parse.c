#include "base/charset.h"
#include "base/schema_json.h"

#include <jansson.h>

/* Checked before parsing, so that a deep document costs nothing. */
static bool nests_deeper(struct span text, size_t max_depth)
{
    size_t depth = 0;
    bool in_string = false;
    for (size_t i = 0; i < text.length; i++) {
        char c = text.data[i];
        if (c == '"')
            in_string = !in_string;
        else if (in_string)
            i += c == '\\' ? 1 : 0;
        else if ((c == '{' || c == '[') && ++depth > max_depth)
            return true;
        else if ((c == '}' || c == ']') && depth)
            depth--;
    }
    return false;
}

static enum status parse_utf8(json_t **json, struct span text, size_t max_depth,
                              struct fault *fault)
{
    json_error_t error;
    if (!span_trim(text).length)
        return fault_set(fault, STATUS_INVALID, NULL, "expected JSON, but there is nothing");
    if (nests_deeper(text, max_depth))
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
