#include "api/query.h"

#include "base/schema_json.h"
#include "core/id.h"

#include <ctype.h>
#include <jansson.h>
#include <string.h>
#include <strings.h>

struct paging {
    const char *limit, *cursor;
};

static const struct field paging_fields[] = {
    {FIELD(struct paging, limit, "limit", FIELD_TEXT)},
    {FIELD(struct paging, cursor, "cursor", FIELD_TEXT), .max = 8192},
};
static const struct schema paging_schema = {SCHEMA(struct paging, paging_fields)};

static const struct field no_fields[1];
const struct schema query_anything = {.size = 1, .fields = no_fields, .lenient = true};

static bool is_lent(const struct field *field)
{
    return !field->name && field->type == FIELD_OBJECT;
}

static void add_names(struct strings *names, const struct schema *schema, struct arena *arena)
{
    for (size_t i = 0; schema && i < schema->count; i++) {
        const struct field *field = &schema->fields[i];
        if (is_lent(field))
            add_names(names, field->schema, arena);
        else if (field->name)
            strings_add(names, arena, field->name);
    }
}

struct strings query_names(const struct schema *schema, bool paged, struct arena *arena)
{
    struct strings names = {0};
    add_names(&names, schema, arena);
    add_names(&names, paged ? &paging_schema : NULL, arena);
    return names;
}

static enum status refuse_unknown(const char *name, struct strings known,
                                  struct validation *validation)
{
    const char *choices = NULL;
    STRINGS_FOR_EACH (choice, known)
        choices = choices ? arena_printf(validation->arena, "%s, %s", choices, choice) : choice;
    return fault_set(validation->fault, STATUS_INVALID, name,
                     "is not a known parameter; this takes %s", choices ? choices : "none");
}

/* A "+" that nobody escaped arrives as a space. Where only a "+" can be meant, it is put back. */
static const char *restore_plus(const struct field *field, const char *value, struct arena *arena)
{
    char *text = arena_strdup(arena, value), *space = strrchr(text, ' ');
    if (field->type == FIELD_TIME && space && isdigit((unsigned char)space[1]) &&
        memchr(text, ':', (size_t)(space - text)))
        *space = '+';
    space = strchr(text, ' ');
    if (field->canonicalise == id_canonicalise && space && space == text + strcspn(text, ":") + 1 &&
        (strncasecmp(text, "sip", 3) == 0 || strncasecmp(text, "tel:", 4) == 0))
        *space = '+';
    return text;
}

/* Text that does not fit the type stays a string, for schema_read to refuse in its own words. */
static json_t *to_json(const struct field *field, const char *value, struct validation *validation)
{
    struct span text = span_of(value);
    enum field_type type = field->type;
    bool truth;
    int64_t whole;
    double real;
    json_t *json;
    if (type == FIELD_BOOL && span_to_bool(text, &truth))
        return json_boolean(truth);
    if (type == FIELD_INT && span_to_int(text, &whole))
        return json_integer(whole);
    if ((type == FIELD_INT || type == FIELD_REAL || type == FIELD_MEASURE ||
         type == FIELD_DURATION) &&
        span_to_real(text, &real))
        return json_real(real);
    if (type == FIELD_DURATION && duration_parse(text, &whole))
        return json_real((double)whole / SECOND);
    if ((type == FIELD_OBJECT || type == FIELD_POINTER) &&
        json_parse(&json, text, validation->limits->json_depth, NULL) == STATUS_OK)
        return json;
    return json_string(restore_plus(field, value, validation->arena));
}

/* Makes the member of `members` that a JSON body would have for this field. */
static enum status gather(const struct http_target *target, const struct field *field,
                          json_t *members, struct validation *validation)
{
    bool repeats = field->list || field->type == FIELD_FLAGS;
    for (size_t i = 0; i < target->parameter_count; i++) {
        if (!text_equals(target->parameters[i].name, field->name))
            continue;
        bool seen = json_object_get(members, field->name);
        if (seen && !repeats)
            return fault_set(validation->fault, STATUS_INVALID, field->name,
                             "must be given only once");
        json_t *value = to_json(field, target->parameters[i].value, validation);
        if (!seen)
            json_object_set_new(members, field->name, repeats ? json_array() : value);
        if (repeats)
            json_array_append_new(json_object_get(members, field->name), value);
    }
    return STATUS_OK;
}

static enum status read_parameters(const struct http_target *target, const struct schema *schema,
                                   void *object, struct validation *validation)
{
    json_t *members = json_object();
    enum status status = STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < schema->count; i++) {
        const struct field *field = &schema->fields[i];
        status = is_lent(field) ? read_parameters(target, field->schema,
                                                  (char *)object + field->offset, validation)
                                : gather(target, field, members, validation);
    }
    if (status == STATUS_OK)
        status = schema_read(schema, members, object, validation);
    json_decref(members);
    return status;
}

static enum status read_and_validate(const struct http_target *target, const struct schema *schema,
                                     void *object, struct validation *validation)
{
    enum status status = read_parameters(target, schema, object, validation);
    return status == STATUS_OK ? schema_validate(schema, object, validation) : status;
}

static enum status read_page(const struct http_target *target, struct page_request *page,
                             struct validation *validation)
{
    struct paging paging = {0};
    int64_t limit = PAGE_ITEMS_DEFAULT;
    if (read_and_validate(target, &paging_schema, &paging, validation) != STATUS_OK)
        return STATUS_INVALID;
    if (paging.limit && (!span_to_int(span_of(paging.limit), &limit) || limit < 1))
        return fault_set(validation->fault, STATUS_INVALID, "limit",
                         "must be a whole number, 1 or more");
    *page = (struct page_request){paging.cursor, (size_t)MIN_OF(limit, PAGE_ITEMS_MOST)};
    return STATUS_OK;
}

enum status query_read(const struct http_target *target, const struct schema *schema, void *object,
                       struct page_request *page, struct validation *validation)
{
    struct strings known = query_names(schema, page != NULL, validation->arena);
    for (size_t i = 0; i < target->parameter_count && !(schema && schema->lenient); i++) {
        if (!strings_contain(known, target->parameters[i].name))
            return refuse_unknown(target->parameters[i].name, known, validation);
    }
    enum status status = schema ? read_and_validate(target, schema, object, validation) : STATUS_OK;
    return status == STATUS_OK && page ? read_page(target, page, validation) : status;
}

bool query_numbers(const char *text, double *numbers, size_t count)
{
    struct span rest = span_of(text);
    for (size_t i = 0; i + 1 < count; i++) {
        if (!span_to_real(span_cut(&rest, ','), &numbers[i]))
            return false;
    }
    return span_to_real(rest, &numbers[count - 1]);
}
