#include "base/json_writer.h"
#include "base/schema_json.h"

static void write_flags(struct buf *out, const char *name, const char *const *names, unsigned flags)
{
    json_begin_array(out, name);
    for (unsigned bit = 0; names[bit]; bit++) {
        if (flags & 1U << bit && *names[bit])
            json_put_text(out, NULL, names[bit]);
    }
    json_end_array(out);
}

static void write_item(struct buf *out, const char *name, const struct field *field,
                       const void *item)
{
    switch (field->type) {
    case FIELD_TEXT:
        json_put_text(out, name, *(const char *const *)item);
        break;
    case FIELD_BOOL:
        json_put_bool(out, name, *(const bool *)item != field->negated);
        break;
    case FIELD_INT:
        json_put_int(out, name, *(const int64_t *)item);
        break;
    case FIELD_REAL:
        json_put_real(out, name, *(const double *)item, field->decimals);
        break;
    case FIELD_MEASURE:
        if (((const struct measure *)item)->known)
            json_put_real(out, name, ((const struct measure *)item)->value, field->decimals);
        break;
    case FIELD_TIME:
        json_put_time(out, name, *(const time_ms *)item);
        break;
    case FIELD_DURATION:
        json_put_real(out, name, (double)*(const time_ms *)item / SECOND, 3);
        break;
    case FIELD_ENUM:
        if (*field->names[*(const int *)item])
            json_put_text(out, name, field->names[*(const int *)item]);
        break;
    case FIELD_FLAGS:
        write_flags(out, name, field->names, *(const unsigned *)item);
        break;
    case FIELD_OBJECT:
        schema_write(out, name, field->schema, item);
        break;
    case FIELD_POINTER:
        schema_write(out, name, field->schema, *(const void *const *)item);
        break;
    }
}

static void write_list(struct buf *out, const struct field *field, const struct any_list *list)
{
    json_begin_array(out, field->name);
    for (size_t i = 0; i < list->count; i++)
        write_item(out, NULL, field, (const char *)list->items + i * field_item_size(field));
    json_end_array(out);
}

void schema_write_members(struct buf *out, const struct schema *schema, const void *object)
{
    for (const struct field *field = schema->fields; field < schema->fields + schema->count;
         field++) {
        const void *member = (const char *)object + field->offset;
        if (!field->name || (!field->always && !field->required && field_is_absent(field, member)))
            continue;
        if (field->list)
            write_list(out, field, member);
        else
            write_item(out, field->name, field, member);
    }
}

void schema_write(struct buf *out, const char *name, const struct schema *schema,
                  const void *object)
{
    if (!object)
        return;
    json_begin_object(out, name);
    schema_write_members(out, schema, object);
    json_end_object(out);
}
