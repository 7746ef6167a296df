#include "api/body.h"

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

json_t *body_parse(struct exchange *exchange)
{
    struct scrutiny scrutiny = exchange_scrutiny(exchange);
    struct span parameters = span_of(http_request_header(exchange->request, "Content-Type"));
    const char *coding = http_request_header(exchange->request, "Content-Encoding");
    if (!may_be_json(span_trim(span_cut(&parameters, ';')))) {
        exchange_refuse(exchange, 415, "Content-Type", "must be application/json");
        return NULL;
    }
    if (coding && !span_equals_nocase(span_of(coding), "identity")) {
        exchange_refuse(exchange, 415, "Content-Encoding", "the body must not be compressed");
        return NULL;
    }
    json_t *json = NULL;
    struct span text = exchange->request->body;
    enum status status =
        charset_to_utf8(&text, body_charset(exchange), scrutiny.arena, scrutiny.fault);
    if (status == STATUS_OK)
        status = json_parse(&json, text, scrutiny.limits->json_depth, scrutiny.fault);
    if (status == STATUS_OK && !json_is_object(json))
        status = fault_set(scrutiny.fault, STATUS_INVALID, NULL, "the body must be a JSON object");
    if (exchange_check(exchange, status))
        return json;
    json_decref(json);
    return NULL;
}

static bool same_id(struct arena *arena, const char *a, const char *b)
{
    return a && !id_tidy(arena, &a) && !id_tidy(arena, &b) && text_equals(a, b);
}

static enum status take_id(json_t *json, const char *id, struct scrutiny *scrutiny)
{
    const json_t *given = json_object_get(json, "id");
    if (given && !json_is_null(given) && !same_id(scrutiny->arena, json_string_value(given), id))
        return fault_set(scrutiny->fault, STATUS_INVALID, "id", "must be the ID in the path");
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
    struct scrutiny scrutiny = exchange_scrutiny(exchange);
    exchange->body = arena_alloc(scrutiny.arena, schema->size);
    enum status status = id ? take_id(json, id, &scrutiny) : STATUS_OK;
    if (status == STATUS_OK)
        status = schema_read(schema, json, exchange->body, &scrutiny);
    json_decref(json);
    return exchange_check(exchange, status);
}

bool body_read(struct exchange *exchange, const struct schema *schema, const char *id)
{
    return body_read_object(exchange, body_parse(exchange), schema, id, (struct strings){0});
}
