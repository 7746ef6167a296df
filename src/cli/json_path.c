#include "cli/json_path.h"

#include "base/text.h"

json_t *json_at(json_t *json, const char *path)
{
    for (struct span rest = span_of(path); json && rest.length;) {
        struct span name = span_cut(&rest, '.');
        json = json_object_getn(json, name.data, name.length);
    }
    return json;
}

const char *json_text_at(json_t *json, const char *path)
{
    const char *text = json_string_value(json_at(json, path));
    return text ? text : "";
}

void json_set_at(json_t *json, const char *path, json_t *value)
{
    struct span rest = span_of(path), name = span_cut(&rest, '.');
    for (; rest.length; name = span_cut(&rest, '.')) {
        if (!json_is_object(json_object_getn(json, name.data, name.length)))
            json_object_setn_new(json, name.data, name.length, json_object());
        json = json_object_getn(json, name.data, name.length);
    }
    json_object_setn_new(json, name.data, name.length, value);
}
