#include "api/seal/reading.h"

#include "api/seal/internal.h"

#include <jansson.h>
#include <math.h>

const char *const seal_unserved[] = {NULL}, *const seal_one_of[] = {NULL};

#define REFUSE(fault, ...) fault_set(fault, STATUS_INVALID, NULL, __VA_ARGS__)

static enum status conform_object(const struct schema *schema, json_t *json, struct fault *fault);

static const struct field *field_named(const struct schema *schema, const char *name)
{
    for (size_t i = 0; i < schema->count; i++) {
        if (text_equals(schema->fields[i].name, name))
            return &schema->fields[i];
    }
    return NULL;
}

void seal_drop_unknown(const struct schema *schema, json_t *json)
{
    for (size_t i = 0; i < json_array_size(json); i++)
        seal_drop_unknown(schema, json_array_get(json, i));
    for (void *at = json_object_iter(json), *next; at; at = next) {
        next = json_object_iter_next(json, at);
        const char *name = json_object_iter_key(at);
        const struct field *field = field_named(schema, name);
        if (field && field->schema)
            seal_drop_unknown(field->schema, json_object_iter_value(at));
        else if (!field && !text_equals(name, "suppFeat"))
            json_object_del(json, name);
    }
}

void seal_drop_from_resource(const struct api_binding *binding, json_t *json)
{
    seal_drop_unknown(CONTAINER_OF(binding->table, struct seal_api, table)->schema, json);
}

/* A wrong type passes, for schema_read to refuse in its own words. */
static enum status conform_member(const struct field *field, json_t *json, struct fault *fault)
{
    if (json_is_null(json))
        return REFUSE(fault, "must not be null");
    double number = json_real_value(json);
    if (field->type == FIELD_MEASURE && !field->decimals && number != floor(number))
        return REFUSE(fault, "must be a whole number");
    if (!field->list)
        return field->schema ? conform_object(field->schema, json, fault) : STATUS_OK;
    if (json_is_array(json) && json_array_size(json) == 0)
        return REFUSE(fault, "must not be empty");
    for (size_t i = 0; field->schema && i < json_array_size(json); i++) {
        if (conform_object(field->schema, json_array_get(json, i), fault) != STATUS_OK) {
            fault_within(fault, "[%zu]", i);
            return STATUS_INVALID;
        }
    }
    return STATUS_OK;
}

/* A resource is shown as it was given, so a variant that we take must not come back. */
static json_t *canonical(const struct field *field, json_t *json)
{
    time_ms time;
    char text[TIME_TEXT_SIZE];
    double number = json_real_value(json);
    if (field->type == FIELD_TIME && time_parse(span_of(json_string_value(json)), &time))
        return json_string(time_format(text, time));
    bool whole = json_is_real(json) && number == floor(number) && fabs(number) < 1e15;
    return whole ? json_integer((json_int_t)number) : json_incref(json);
}

static enum status check_choice(const struct schema *schema, const json_t *json,
                                struct fault *fault)
{
    struct buf choices = {0};
    size_t given = 0;
    for (size_t i = 0; i < schema->count; i++) {
        const struct field *field = &schema->fields[i];
        if (field->names != seal_one_of)
            continue;
        buf_printf(&choices, "%s%s", choices.length ? ", " : "", field->name);
        given += json_object_get(json, field->name) ? 1 : 0;
    }
    enum status status = choices.length && given != 1
                             ? REFUSE(fault, "must have exactly one of: %s", buf_text(&choices))
                             : STATUS_OK;
    buf_free(&choices);
    return status;
}

static bool asks_for_nothing(const json_t *json)
{
    return json_is_false(json) || (json_is_array(json) && json_array_size(json) == 0);
}

static enum status conform_object(const struct schema *schema, json_t *json, struct fault *fault)
{
    for (void *at = json_object_iter(json), *next; at; at = next) {
        next = json_object_iter_next(json, at);
        const char *name = json_object_iter_key(at);
        json_t *member = json_object_iter_value(at);
        const struct field *field = field_named(schema, name);
        if (field && field->names == seal_unserved && !asks_for_nothing(member))
            return fault_set(fault, STATUS_INVALID, name, "is not supported by this server");
        if (!field || field->names == seal_unserved) {
            json_object_del(json, name);
        } else if (conform_member(field, member, fault) == STATUS_OK) {
            json_object_iter_set_new(json, at, canonical(field, member));
        } else {
            fault_within(fault, "%s", name);
            return STATUS_INVALID;
        }
    }
    return json_is_object(json) ? check_choice(schema, json, fault) : STATUS_OK;
}

static enum status read_json(const struct schema *schema, json_t *json, void *object,
                             struct validation *validation)
{
    enum status status = conform_object(schema, json, validation->fault);
    if (status == STATUS_OK)
        status = schema_read(schema, json, object, validation);
    return status == STATUS_OK ? schema_validate(schema, object, validation) : status;
}

enum status seal_read_text(const struct schema *schema, const char *text, void *object,
                           struct validation *validation)
{
    json_t *json = NULL;
    enum status status =
        json_parse(&json, span_of(text), validation->limits->json_depth, validation->fault);
    if (status == STATUS_OK)
        status = read_json(schema, json, object, validation);
    json_decref(json);
    return status;
}

bool seal_read_parameter(struct exchange *exchange, const char *name, const struct schema *schema,
                         const char *text, void *object)
{
    struct validation validation = exchange_validation(exchange);
    enum status status = seal_read_text(schema, text, object, &validation);
    if (status != STATUS_OK)
        fault_within(validation.fault, "%s", name);
    return exchange_check(exchange, status);
}

enum status seal_negotiate(struct exchange *exchange, const char *field, const char **features)
{
    if (!*features)
        return STATUS_OK;
    unsigned theirs = 0; /* features past those that we know fall off the top */
    for (const char *digit = *features; *digit; digit++) {
        int value = hex_digit_value(*digit);
        if (value < 0)
            return fault_set(&exchange->call.fault, STATUS_INVALID, field, "must be hex digits");
        theirs = (theirs & 0x0FFFFFFFU) << 4 | (unsigned)value;
    }
    *features = arena_printf(&exchange->call.arena, "%X", theirs & seal_api_of(exchange)->features);
    return STATUS_OK;
}

enum status seal_read_body(struct exchange *exchange, const struct schema *schema, json_t *json,
                           void *object)
{
    struct validation validation = exchange_validation(exchange);
    const json_t *given = json_object_get(json, "suppFeat");
    const char *features = json_string_value(given);
    if (given && !features)
        return fault_set(validation.fault, STATUS_INVALID, "suppFeat", "must be a string");
    enum status status = seal_negotiate(exchange, "suppFeat", &features);
    if (status == STATUS_OK)
        status = read_json(schema, json, object, &validation);
    if (status == STATUS_OK && features)
        json_object_set_new(json, "suppFeat", json_string(features));
    return status;
}

char *seal_dump(const json_t *json, struct arena *arena)
{
    size_t flags = JSON_COMPACT | JSON_REAL_PRECISION(15), size = json_dumpb(json, NULL, 0, flags);
    char *text = arena_alloc(arena, size + 1);
    json_dumpb(json, text, size, flags);
    return text;
}
