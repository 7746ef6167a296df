/* An object is packed as the number and value of each field that is present, then END. */
#include "base/schema.h"

#include <string.h>

enum { END = 0xff };

static void pack_item(const struct field *field, const void *item, struct buf *out)
{
    switch (field->type) {
    case FIELD_TEXT:
        buf_add(out, *(const char *const *)item, strlen(*(const char *const *)item) + 1);
        break;
    case FIELD_MEASURE:
        buf_add(out, &((const struct measure *)item)->value, sizeof(double));
        break;
    case FIELD_OBJECT:
        schema_pack(field->schema, item, out);
        break;
    case FIELD_POINTER:
        schema_pack(field->schema, *(const void *const *)item, out);
        break;
    default:
        buf_add(out, item, field_item_size(field));
    }
}

static void pack_list(const struct field *field, const struct any_list *list, struct buf *out)
{
    uint32_t count = (uint32_t)list->count;
    buf_add(out, &count, sizeof count);
    for (size_t i = 0; i < count; i++)
        pack_item(field, (const char *)list->items + i * field_item_size(field), out);
}

void schema_pack(const struct schema *schema, const void *object, struct buf *out)
{
    for (size_t number = 0; number < schema->count; number++) {
        const struct field *field = &schema->fields[number];
        const void *member = (const char *)object + field->offset;
        if (field_is_absent(field, member))
            continue;
        buf_add_char(out, (char)number);
        if (field->list)
            pack_list(field, member, out);
        else
            pack_item(field, member, out);
    }
    buf_add_char(out, (char)END);
}

/* Each of these returns where the next value begins. */
static const char *unpack_object(const struct schema *schema, const char *at, struct arena *arena,
                                 char *object);

static const char *unpack_bytes(const char *at, void *value, size_t size)
{
    memcpy(value, at, size);
    return at + size;
}

static const char *unpack_item(const struct field *field, const char *at, struct arena *arena,
                               void *item)
{
    switch (field->type) {
    case FIELD_TEXT:
        *(const char **)item = at;
        return at + strlen(at) + 1;
    case FIELD_MEASURE:
        ((struct measure *)item)->known = true;
        return unpack_bytes(at, &((struct measure *)item)->value, sizeof(double));
    case FIELD_OBJECT:
        return unpack_object(field->schema, at, arena, item);
    case FIELD_POINTER:
        *(void **)item = arena_alloc(arena, field->schema->size);
        return unpack_object(field->schema, at, arena, *(void **)item);
    default:
        return unpack_bytes(at, item, field_item_size(field));
    }
}

static const char *unpack_list(const struct field *field, const char *at, struct arena *arena,
                               struct any_list *list)
{
    uint32_t count;
    at = unpack_bytes(at, &count, sizeof count);
    char *items = arena_alloc(arena, count * field_item_size(field));
    for (size_t i = 0; i < count; i++)
        at = unpack_item(field, at, arena, items + i * field_item_size(field));
    *list = (struct any_list){items, count};
    return at;
}

static const char *unpack_object(const struct schema *schema, const char *at, struct arena *arena,
                                 char *object)
{
    for (unsigned char number; (number = (unsigned char)*at++) != END;) {
        const struct field *field = &schema->fields[number];
        void *member = object + field->offset;
        at = field->list ? unpack_list(field, at, arena, member)
                         : unpack_item(field, at, arena, member);
    }
    return at;
}

void schema_unpack(const struct schema *schema, const char *packed, struct arena *arena,
                   void *object)
{
    memset(object, 0, schema->size);
    unpack_object(schema, packed, arena, object);
}
