#include "base/schema.h"

#include <math.h>
#include <string.h>

#define REFUSE(scrutiny, ...) fault_set((scrutiny)->fault, STATUS_INVALID, NULL, __VA_ARGS__)

static enum status vet_text(const struct field *field, const char **text, struct scrutiny *scrutiny)
{
    size_t length = *text ? strlen(*text) : 0;
    size_t most = field->max > 0 ? (size_t)field->max : scrutiny->limits->text_bytes;
    if (length == 0)
        return REFUSE(scrutiny, "must not be empty");
    if (length > most)
        return REFUSE(scrutiny, "is longer than %zu bytes", most);
    if (!text_is_utf8(*text, length))
        return REFUSE(scrutiny, "is not valid UTF-8");
    const char *complaint = field->tidy ? field->tidy(scrutiny->arena, text) : NULL;
    return complaint ? REFUSE(scrutiny, "%s", complaint) : STATUS_OK;
}

static enum status vet_range(const struct field *field, double value, struct scrutiny *scrutiny)
{
    if (field->min == 0 && field->max == 0)
        return isfinite(value) ? STATUS_OK : REFUSE(scrutiny, "must be a finite number");
    if (value >= field->min && value <= field->max)
        return STATUS_OK;
    return REFUSE(scrutiny, "must be between %.15g and %.15g", field->min, field->max);
}

static enum status vet_real(const struct field *field, double *value, struct scrutiny *scrutiny)
{
    enum status status = vet_range(field, *value, scrutiny);
    double scale = 1;
    for (unsigned i = 0; i < field->decimals; i++)
        scale *= 10;
    if (status == STATUS_OK && fabs(*value) < 1e15)
        *value = round(*value * scale) / scale;
    return status;
}

static enum status vet_item(const struct field *field, void *item, struct scrutiny *scrutiny)
{
    switch (field->type) {
    case FIELD_TEXT:
        return vet_text(field, item, scrutiny);
    case FIELD_INT:
        return vet_range(field, (double)*(int64_t *)item, scrutiny);
    case FIELD_DURATION:
        return vet_range(field, (double)*(time_ms *)item / SECOND, scrutiny);
    case FIELD_REAL:
        return vet_real(field, item, scrutiny);
    case FIELD_MEASURE:
        return vet_real(field, &((struct measure *)item)->value, scrutiny);
    case FIELD_OBJECT:
        return schema_vet(field->schema, item, scrutiny);
    case FIELD_POINTER:
        return schema_vet(field->schema, *(void **)item, scrutiny);
    default:
        return STATUS_OK;
    }
}

/* Says where a fault lies, whether it failed the value or only dropped something inside it. */
static enum status vet_at(const struct field *field, void *item, const size_t *index,
                          struct scrutiny *scrutiny)
{
    unsigned dropped = scrutiny->dropped;
    enum status status = vet_item(field, item, scrutiny);
    if (status == STATUS_OK && scrutiny->dropped == dropped)
        return STATUS_OK;
    if (index)
        fault_within(scrutiny->fault, "[%zu]", *index);
    if (field->name)
        fault_within(scrutiny->fault, "%s", field->name);
    return status;
}

static enum status vet_list(const struct field *field, struct any_list *list,
                            struct scrutiny *scrutiny)
{
    size_t most = field->max_items ? field->max_items : scrutiny->limits->targets;
    if (list->count > most) {
        fault_describe(scrutiny->fault, field->name, "has more than %zu items", most);
        if (!field->lenient)
            return STATUS_INVALID;
        scrutiny->dropped++;
        list->count = most;
    }
    size_t size = field_item_size(field), kept = 0;
    char *items = (char *)list->items;
    for (size_t i = 0; i < list->count; i++) {
        if (vet_at(field, items + i * size, &i, scrutiny) == STATUS_OK)
            memmove(items + kept++ * size, items + i * size, size);
        else if (field->lenient)
            scrutiny->dropped++;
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

static enum status vet_field(const struct field *field, void *member, struct scrutiny *scrutiny)
{
    if (field_is_absent(field, member)) {
        if (!field->required)
            return STATUS_OK;
        if (!zero_is_a_value(field))
            return fault_set(scrutiny->fault, STATUS_INVALID, field->name, "is required");
    }
    if (field->list)
        return vet_list(field, member, scrutiny);
    enum status status = vet_at(field, member, NULL, scrutiny);
    if (status == STATUS_OK || !field->lenient)
        return status;
    scrutiny->dropped++;
    field_clear(field, member);
    return STATUS_OK;
}

enum status schema_vet(const struct schema *schema, void *object, struct scrutiny *scrutiny)
{
    for (const struct field *field = schema->fields; field < schema->fields + schema->count;
         field++) {
        enum status status = vet_field(field, (char *)object + field->offset, scrutiny);
        if (status != STATUS_OK)
            return status;
    }
    return STATUS_OK;
}
