#include "base/schema_json.h"

#include <jansson.h>
#include <math.h>
#include <string.h>

#define REFUSE(scrutiny, ...) fault_set((scrutiny)->fault, STATUS_INVALID, NULL, __VA_ARGS__)

/* So that a list of choices is not cut off within a name. */
enum { LONGEST_CHOICES = 180 };

static enum status read_name(const struct field *field, json_t *json, int *index,
                             struct scrutiny *scrutiny)
{
    *index = json_string_length(json) ? text_index(field->names, json_string_value(json)) : -1;
    if (*index >= 0)
        return STATUS_OK;
    struct buf choices = {0};
    for (const char *const *name = field->names; *name; name++) {
        if (choices.length > LONGEST_CHOICES) {
            buf_add_text(&choices, ", and others");
            break;
        }
        if (**name)
            buf_printf(&choices, "%s%s", choices.length ? ", " : "", *name);
    }
    fault_describe(scrutiny->fault, NULL, "must be one of: %s", buf_text(&choices));
    buf_free(&choices);
    return STATUS_INVALID;
}

static enum status read_flags(const struct field *field, json_t *json, unsigned *flags,
                              struct scrutiny *scrutiny)
{
    if (!json_is_array(json))
        return REFUSE(scrutiny, "must be an array");
    for (size_t i = 0; i < json_array_size(json); i++) {
        int bit;
        if (read_name(field, json_array_get(json, i), &bit, scrutiny) != STATUS_OK) {
            fault_within(scrutiny->fault, "[%zu]", i);
            return STATUS_INVALID;
        }
        *flags |= 1U << bit;
    }
    return STATUS_OK;
}

static enum status read_number(const struct field *field, json_t *json, void *item,
                               struct scrutiny *scrutiny)
{
    double value = json_number_value(json);
    if (!json_is_number(json))
        return REFUSE(scrutiny, "must be a number");
    if (field->type == FIELD_REAL) {
        *(double *)item = value;
    } else if (field->type == FIELD_MEASURE) {
        *(struct measure *)item = MEASURE(value);
    } else if (field->type == FIELD_DURATION) {
        if (value < 0 || value > 1e11)
            return REFUSE(scrutiny, "must be a number of seconds, from 0 to 1e11");
        *(time_ms *)item = value > 0 && value < 0.001 ? 1 : llround(value * SECOND);
    } else if (json_is_integer(json)) {
        *(int64_t *)item = json_integer_value(json);
    } else {
        if (value != floor(value) || fabs(value) > 1e15)
            return REFUSE(scrutiny, "must be a whole number");
        *(int64_t *)item = (int64_t)value;
    }
    return STATUS_OK;
}

static enum status read_item(const struct field *field, json_t *json, void *item,
                             struct scrutiny *scrutiny)
{
    switch (field->type) {
    case FIELD_TEXT:
        *(char **)item = arena_strdup(scrutiny->arena, json_string_value(json));
        return json_is_string(json) ? STATUS_OK : REFUSE(scrutiny, "must be a string");
    case FIELD_BOOL:
        *(bool *)item = json_is_true(json);
        return json_is_boolean(json) ? STATUS_OK : REFUSE(scrutiny, "must be true or false");
    case FIELD_TIME:
        if (time_parse(span_of(json_string_value(json)), item))
            return STATUS_OK;
        return REFUSE(scrutiny, "must be an RFC 3339 time, such as 2026-12-21T10:00:00Z");
    case FIELD_ENUM:
        return read_name(field, json, item, scrutiny);
    case FIELD_FLAGS:
        return read_flags(field, json, item, scrutiny);
    case FIELD_OBJECT:
        return schema_read(field->schema, json, item, scrutiny);
    case FIELD_POINTER:
        *(void **)item = arena_alloc(scrutiny->arena, field->schema->size);
        return schema_read(field->schema, json, *(void **)item, scrutiny);
    default:
        return read_number(field, json, item, scrutiny);
    }
}

static enum status read_list(const struct field *field, json_t *json, struct any_list *list,
                             struct scrutiny *scrutiny)
{
    if (!json_is_array(json))
        return REFUSE(scrutiny, "must be an array");
    size_t size = field_item_size(field);
    for (size_t i = 0; i < json_array_size(json); i++) {
        char *items = arena_extend(scrutiny->arena, list->items, list->count, size);
        char *item = memset(items + list->count * size, 0, size);
        unsigned dropped = scrutiny->dropped;
        enum status status = read_item(field, json_array_get(json, i), item, scrutiny);
        if (status != STATUS_OK || scrutiny->dropped != dropped)
            fault_within(scrutiny->fault, "[%zu]", i);
        if (status == STATUS_OK)
            *list = (struct any_list){items, list->count + 1};
        else if (field->lenient)
            scrutiny->dropped++;
        else
            return status;
    }
    return STATUS_OK;
}

static enum status read_field(const struct field *field, json_t *json, void *member,
                              struct scrutiny *scrutiny)
{
    if (!json || json_is_null(json))
        return field->required
                   ? fault_set(scrutiny->fault, STATUS_INVALID, field->name, "is required")
                   : STATUS_OK;
    unsigned dropped = scrutiny->dropped;
    enum status status = field->list ? read_list(field, json, member, scrutiny)
                                     : read_item(field, json, member, scrutiny);
    if (status != STATUS_OK || scrutiny->dropped != dropped)
        fault_within(scrutiny->fault, "%s", field->name);
    if (status == STATUS_OK || !field->lenient)
        return status;
    scrutiny->dropped++;
    field_clear(field, member);
    return STATUS_OK;
}

static bool has_field(const struct schema *schema, const char *name)
{
    for (size_t i = 0; i < schema->count; i++) {
        if (text_equals(schema->fields[i].name, name))
            return true;
    }
    return false;
}

enum status schema_read(const struct schema *schema, json_t *json, void *object,
                        struct scrutiny *scrutiny)
{
    if (!json_is_object(json))
        return REFUSE(scrutiny, "must be an object");
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
        const char *name = json_object_iter_key(at);
        if (has_field(schema, name))
            continue;
        fault_describe(scrutiny->fault, name, "is not a known member");
        if (!schema->lenient)
            return STATUS_INVALID;
        scrutiny->dropped++;
    }
    for (const struct field *field = schema->fields; field < schema->fields + schema->count;
         field++) {
        if (field->name && read_field(field, json_object_get(json, field->name),
                                      (char *)object + field->offset, scrutiny) != STATUS_OK)
            return STATUS_INVALID;
    }
    return STATUS_OK;
}
