/* What all uses of a schema share, and copying. */
#include "base/schema.h"

#include <string.h>

size_t field_item_size(const struct field *field)
{
    static const size_t sizes[] = {
        [FIELD_TEXT] = sizeof(char *),
        [FIELD_BOOL] = sizeof(bool),
        [FIELD_INT] = sizeof(int64_t),
        [FIELD_REAL] = sizeof(double),
        [FIELD_MEASURE] = sizeof(struct measure),
        [FIELD_TIME] = sizeof(time_ms),
        [FIELD_DURATION] = sizeof(time_ms),
        [FIELD_ENUM] = sizeof(int),
        [FIELD_FLAGS] = sizeof(unsigned),
        [FIELD_POINTER] = sizeof(void *),
    };
    return field->type == FIELD_OBJECT ? field->schema->size : sizes[field->type];
}

static bool object_is_absent(const struct schema *schema, const char *object)
{
    for (const struct field *field = schema->fields; field < schema->fields + schema->count;
         field++) {
        if (!field_is_absent(field, object + field->offset))
            return false;
    }
    return true;
}

bool field_is_absent(const struct field *field, const void *member)
{
    if (field->list)
        return ((const struct any_list *)member)->count == 0;
    switch (field->type) {
    case FIELD_TEXT:
    case FIELD_POINTER:
        return *(const void *const *)member == NULL;
    case FIELD_BOOL:
        return !*(const bool *)member;
    case FIELD_REAL:
        return *(const double *)member == 0;
    case FIELD_MEASURE:
        return !((const struct measure *)member)->known;
    case FIELD_ENUM:
    case FIELD_FLAGS:
        return *(const unsigned *)member == 0;
    case FIELD_OBJECT:
        return object_is_absent(field->schema, member);
    default:
        return *(const int64_t *)member == 0;
    }
}

void field_clear(const struct field *field, void *member)
{
    memset(member, 0, field->list ? sizeof(struct any_list) : field_item_size(field));
}

/* Where a copy goes: an arena, or else one block that was measured beforehand. */
struct copier {
    struct arena *arena;
    char *next;
    size_t total;
};

static void *duplicate(struct copier *copier, const void *bytes, size_t size)
{
    size_t padded = (size + 7) / 8 * 8;
    copier->total += padded;
    if (!copier->next)
        return arena_memdup(copier->arena, bytes, size);
    copier->next += padded;
    return memcpy(copier->next - padded, bytes, size);
}

static void deepen_object(struct copier *copier, const struct schema *schema, char *object);

/* Replaces what a shallow copy points to with copies of its own. */
static void deepen_item(struct copier *copier, const struct field *field, void *item)
{
    void **pointer = item;
    if (field->type == FIELD_OBJECT) {
        deepen_object(copier, field->schema, item);
    } else if (field->type == FIELD_TEXT && *pointer) {
        *pointer = duplicate(copier, *pointer, strlen(*pointer) + 1);
    } else if (field->type == FIELD_POINTER && *pointer) {
        *pointer = duplicate(copier, *pointer, field->schema->size);
        deepen_object(copier, field->schema, *pointer);
    }
}

static void deepen_list(struct copier *copier, const struct field *field, struct any_list *list)
{
    if (list->count == 0) {
        list->items = NULL;
        return;
    }
    size_t size = field_item_size(field);
    char *items = duplicate(copier, list->items, list->count * size);
    for (size_t i = 0; i < list->count; i++)
        deepen_item(copier, field, items + i * size);
    list->items = items;
}

static void deepen_object(struct copier *copier, const struct schema *schema, char *object)
{
    for (const struct field *field = schema->fields; field < schema->fields + schema->count;
         field++) {
        void *member = object + field->offset;
        if (field->list)
            deepen_list(copier, field, member);
        else if (field->type == FIELD_TEXT || field->type >= FIELD_OBJECT)
            deepen_item(copier, field, member);
    }
}

static void *copy(struct copier *copier, const struct schema *schema, const void *object)
{
    void *result = duplicate(copier, object, schema->size);
    deepen_object(copier, schema, result);
    return result;
}

void *schema_copy(const struct schema *schema, const void *object, struct arena *arena)
{
    return copy(&(struct copier){.arena = arena}, schema, object);
}

void *schema_clone(const struct schema *schema, const void *object)
{
    struct arena scratch = {0};
    struct copier trial = {.arena = &scratch};
    copy(&trial, schema, object);
    arena_free(&scratch);
    void *block = mem_alloc(trial.total);
    copy(&(struct copier){.next = block}, schema, object);
    return block;
}
