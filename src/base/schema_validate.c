#include "base/schema.h"

#include <math.h>
#include <string.h>

#define REFUSE(validation, ...) fault_set((validation)->fault, STATUS_INVALID, NULL, __VA_ARGS__)

static enum status validate_text(const struct field *field, const char **text,
                                 struct validation *validation)
{
    size_t length = *text ? strlen(*text) : 0;
    size_t most = field->max > 0 ? (size_t)field->max : validation->limits->text_bytes;
    if (length == 0)
        return REFUSE(validation, "must not be empty");
    if (length > most)
        return REFUSE(validation, "is longer than %zu bytes", most);
    if (!text_is_utf8(*text, length))
        return REFUSE(validation, "is not valid UTF-8");
    const char *complaint =
        field->canonicalise ? field->canonicalise(validation->arena, text) : NULL;
    return complaint ? REFUSE(validation, "%s", complaint) : STATUS_OK;
}

static enum status validate_range(const struct field *field, double value,
                                  struct validation *validation)
{
    if (field->min == 0 && field->max == 0)
        return isfinite(value) ? STATUS_OK : REFUSE(validation, "must be a finite number");
    if (value >= field->min && value <= field->max)
        return STATUS_OK;
    return REFUSE(validation, "must be between %.15g and %.15g", field->min, field->max);
}

static enum status validate_real(const struct field *field, double *value,
                                 struct validation *validation)
{
    enum status status = validate_range(field, *value, validation);
    double scale = 1;
    for (unsigned i = 0; i < field->decimals; i++)
        scale *= 10;
    if (status == STATUS_OK && fabs(*value) < 1e15)
        *value = round(*value * scale) / scale;
    return status;
}

static enum status validate_item(const struct field *field, void *item,
                                 struct validation *validation)
{
    switch (field->type) {
    case FIELD_TEXT:
        return validate_text(field, item, validation);
    case FIELD_INT:
        return validate_range(field, (double)*(int64_t *)item, validation);
    case FIELD_DURATION:
        return validate_range(field, (double)*(time_ms *)item / SECOND, validation);
    case FIELD_REAL:
        return validate_real(field, item, validation);
    case FIELD_MEASURE:
        return validate_real(field, &((struct measure *)item)->value, validation);
    case FIELD_OBJECT:
        return schema_validate(field->schema, item, validation);
    case FIELD_POINTER:
        return schema_validate(field->schema, *(void **)item, validation);
    default:
        return STATUS_OK;
    }
}

/* Says where a fault lies, whether it failed the value or only dropped something inside it. */
static enum status validate_at(const struct field *field, void *item, const size_t *index,
                               struct validation *validation)
{
    unsigned dropped = validation->dropped;
    enum status status = validate_item(field, item, validation);
    if (status == STATUS_OK && validation->dropped == dropped)
        return STATUS_OK;
    if (index)
        fault_within(validation->fault, "[%zu]", *index);
    if (field->name)
        fault_within(validation->fault, "%s", field->name);
    return status;
}

static enum status validate_list(const struct field *field, struct any_list *list,
                                 struct validation *validation)
{
    size_t most = field->max_items ? field->max_items : validation->limits->targets;
    if (list->count > most) {
        fault_describe(validation->fault, field->name, "has more than %zu items", most);
        if (!field->lenient)
            return STATUS_INVALID;
        validation->dropped++;
        list->count = most;
    }
    size_t size = field_item_size(field), kept = 0;
    char *items = (char *)list->items;
    for (size_t i = 0; i < list->count; i++) {
        if (validate_at(field, items + i * size, &i, validation) == STATUS_OK)
            memmove(items + kept++ * size, items + i * size, size);
        else if (field->lenient)
            validation->dropped++;
        else
            return STATUS_INVALID;
    }
    list->count = kept;
    return STATUS_OK;
}

/* For a number or a truth value, zero cannot be told from absent once it is in the struct. */
static bool zero_is_a_value(const struct field *field)
{
    enum field_type type = field->type;
    if (type == FIELD_ENUM)
        return !field->list && field->names[0][0];
    return !field->list && (type == FIELD_BOOL || type == FIELD_INT || type == FIELD_REAL ||
                            type == FIELD_DURATION);
}

static enum status validate_field(const struct field *field, void *member,
                                  struct validation *validation)
{
    if (field_is_absent(field, member)) {
        if (!field->required)
            return STATUS_OK;
        if (!zero_is_a_value(field))
            return fault_set(validation->fault, STATUS_INVALID, field->name, "is required");
    }
    if (field->list)
        return validate_list(field, member, validation);
    enum status status = validate_at(field, member, NULL, validation);
    if (status == STATUS_OK || !field->lenient)
        return status;
    validation->dropped++;
    field_clear(field, member);
    return STATUS_OK;
}

enum status schema_validate(const struct schema *schema, void *object,
                            struct validation *validation)
{
    for (const struct field *field = schema->fields; field < schema->fields + schema->count;
         field++) {
        enum status status = validate_field(field, (char *)object + field->offset, validation);
        if (status != STATUS_OK)
            return status;
    }
    return STATUS_OK;
}
