#include "api/body.h"

#include "api/api.h"
#include "base/charset.h"
#include "core/id.h"

#include <jansson.h>

/* Besides JSON's own types, those that curl, fetch and the like put on a body unasked. */
static bool may_be_json(struct span type)
{
    static const char *const types[] = {"", "application/json", "text/json", "text/plain",
                                        "application/x-www-form-urlencoded"};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (span_equals_nocase(type, types[i]))
            return true;
    }
    span_cut(&type, '+');
    return span_equals_nocase(type, "json");
}

const char *body_charset(struct exchange *exchange)
{
    struct span parameters = span_of(http_request_header(exchange->request, "Content-Type"));
    struct arena *arena = &exchange->call.arena;
    while (parameters.length) {
        struct span value = span_cut(&parameters, ';');
        if (!span_equals_nocase(span_trim(span_cut(&value, '=')), "charset"))
            continue;
        value = span_trim(value);
        if (value.length >= 2 && value.data[0] == '"')
            value = (struct span){value.data + 1, value.length - 2};
        return value.length ? arena_strndup(arena, value.data, value.length) : NULL;
    }
    return NULL;
}

static bool same_id(struct arena *arena, const char *a, const char *b)
{
    return a && !id_canonicalise(arena, &a) && !id_canonicalise(arena, &b) && text_equals(a, b);
}

static enum status take_id(json_t *json, const char *id, struct validation *validation)
{
    const json_t *given = json_object_get(json, "id");
    if (given && !json_is_null(given) && !same_id(validation->arena, json_string_value(given), id))
        return fault_set(validation->fault, STATUS_INVALID, "id", "must be the ID in the path");
    json_object_set_new(json, "id", json_string(id));
    return STATUS_OK;
}

bool body_read_object(struct exchange *exchange, json_t *json, const struct schema *schema,
                      const char *id, struct strings ignored)
{
    if (!json)
        return false;
    STRINGS_FOR_EACH (name, ignored)
        json_object_del(json, name);
    struct validation validation = exchange_validation(exchange);
    exchange->body = arena_alloc(validation.arena, schema->size);
    enum status status = id ? take_id(json, id, &validation) : STATUS_OK;
    if (status == STATUS_OK)
        status = schema_read(schema, json, exchange->body, &validation);
    json_decref(json);
    return exchange_check(exchange, status);
}

void parsed_body_prepare(struct parsed_body *parsed, struct exchange *exchange)
{
    const struct api_route *route = exchange->binding->route;
    *parsed = (struct parsed_body){.text = exchange->request->body,
                                   .charset = body_charset(exchange),
                                   .id = route->body_takes_id ? exchange->id : NULL,
                                   .binding = exchange->binding,
                                   .limits = exchange->core->settings->limits};
    if (exchange->request->is_bulk)
        parsed->limits.json_values *= HTTP_BULK_FACTOR;
}

static enum status parse(struct parsed_body *parsed)
{
    struct fault *fault = &parsed->fault;
    struct span text = parsed->text;
    enum status status = charset_to_utf8(&text, parsed->charset, &parsed->arena, fault);
    if (status != STATUS_OK)
        return status;
    if (json_count_values(text) > parsed->limits.json_values)
        return fault_set(fault, STATUS_INVALID, NULL,
                         "the body has more than %zu values: see [limits] json_values",
                         parsed->limits.json_values);
    status = json_parse(&parsed->json, text, parsed->limits.json_depth, fault);
    if (status == STATUS_OK && !json_is_object(parsed->json))
        return fault_set(fault, STATUS_INVALID, NULL, "the body must be a JSON object");
    return status;
}

void parsed_body_fill(struct parsed_body *parsed)
{
    const struct api_route *route = parsed->binding->route;
    const struct api_table *table = parsed->binding->table;
    struct validation validation = {
        .arena = &parsed->arena, .limits = &parsed->limits, .fault = &parsed->fault};
    parsed->status = parse(parsed);
    if (parsed->status == STATUS_OK && table->drop_unknown)
        table->drop_unknown(parsed->binding, parsed->json);
    if (parsed->status == STATUS_OK && parsed->id)
        parsed->status = take_id(parsed->json, parsed->id, &validation);
    if (parsed->status == STATUS_OK && route->read_body)
        parsed->status = route->read_body(parsed->json, &parsed->object, &validation);
    if (parsed->status != STATUS_OK || !route->body)
        return;
    parsed->object = arena_alloc(&parsed->arena, route->body->size);
    parsed->status = (table->read ? table->read : schema_read)(route->body, parsed->json,
                                                               parsed->object, &validation);
}

static bool check_headers(struct exchange *exchange)
{
    struct span parameters = span_of(http_request_header(exchange->request, "Content-Type"));
    const char *coding = http_request_header(exchange->request, "Content-Encoding");
    if (!may_be_json(span_trim(span_cut(&parameters, ';')))) {
        exchange_refuse(exchange, 415, "Content-Type", "must be application/json");
        return false;
    }
    if (coding && !span_equals_nocase(span_of(coding), "identity")) {
        exchange_refuse(exchange, 415, "Content-Encoding", "the body must not be compressed");
        return false;
    }
    return true;
}

json_t *body_parse(struct exchange *exchange)
{
    struct parsed_body here, *parsed = exchange->parsed;
    if (!check_headers(exchange))
        return NULL;
    if (parsed) {
        json_incref(parsed->json); /* the last reference is dropped off the loop */
    } else {
        parsed = &here;
        parsed_body_prepare(parsed, exchange);
        parsed_body_fill(parsed);
    }
    arena_adopt(&exchange->call.arena, &parsed->arena);
    exchange->body = parsed->object;
    exchange->call.fault = parsed->fault;
    if (exchange_check(exchange, parsed->status))
        return parsed->json;
    json_decref(parsed->json);
    return NULL;
}

bool body_read(struct exchange *exchange)
{
    json_t *json = body_parse(exchange);
    bool is_read = json != NULL;
    json_decref(json);
    return is_read;
}
