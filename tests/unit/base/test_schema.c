#include "base/json_writer.h"
#include "base/schema_json.h"
#include "unit.h"

#include <jansson.h>
#include <math.h>
#include <string.h>

struct wheel {
    int64_t spokes;
};

struct cart {
    const char *name;
    bool parked;
    double length;
    struct measure load;
    time_ms built, rest;
    int colour;
    unsigned extras;
    struct wheel front;
    const struct wheel *spare;
    struct any_list wheels;
    struct strings tags;
};

static const struct field wheel_fields[] = {
    {FIELD(struct wheel, spokes, "spokes", FIELD_INT), .required = true, .min = 3, .max = 40},
};
static const struct schema wheel_schema = {SCHEMA(struct wheel, wheel_fields)};

static const char *const colours[] = {"", "red", "blue", NULL};
static const char *const extras[] = {"bell", "lamp", NULL};

static const struct field cart_fields[] = {
    {FIELD(struct cart, name, "name", FIELD_TEXT), .required = true, .max = 8},
    {FIELD(struct cart, parked, "parked", FIELD_BOOL), .always = true},
    {FIELD(struct cart, length, "length", FIELD_REAL), .decimals = 2},
    {FIELD(struct cart, load, "load", FIELD_MEASURE), .max = 9, .lenient = true, .always = true},
    {FIELD(struct cart, built, "built", FIELD_TIME)},
    {FIELD(struct cart, rest, "rest", FIELD_DURATION)},
    {FIELD(struct cart, colour, "colour", FIELD_ENUM), .names = colours, .always = true},
    {FIELD(struct cart, extras, "extras", FIELD_FLAGS), .names = extras},
    {FIELD(struct cart, front, "front", FIELD_OBJECT), .schema = &wheel_schema},
    {FIELD(struct cart, spare, "spare", FIELD_POINTER), .schema = &wheel_schema},
    {FIELD(struct cart, wheels, "wheels", FIELD_OBJECT), .schema = &wheel_schema, .list = true,
     .max_items = 2},
    {FIELD(struct cart, tags, "tags", FIELD_TEXT), .list = true, .lenient = true, .max_items = 3},
};
static const struct schema cart_schema = {SCHEMA(struct cart, cart_fields)};

/* The documents below have single quotes, for the sake of the reader. */
static const char *requote(struct arena *arena, const char *text)
{
    char *copy = arena_strdup(arena, text);
    for (char *at = copy; (at = strchr(at, '\''));)
        *at = '"';
    return copy;
}

static enum status read_cart(struct cart *cart, const char *text, struct validation *validation)
{
    json_t *json;
    *cart = (struct cart){0};
    enum status status =
        json_parse(&json, span_of(requote(validation->arena, text)), 3, validation->fault);
    if (status == STATUS_OK)
        status = schema_read(&cart_schema, json, cart, validation);
    json_decref(json);
    return status == STATUS_OK ? schema_validate(&cart_schema, cart, validation) : status;
}

static void assert_written(const struct cart *cart, const char *expected)
{
    struct arena arena = {0};
    struct buf out = {0};
    schema_write(&out, NULL, &cart_schema, cart);
    assert_string_equal(buf_text(&out), requote(&arena, expected));
    buf_free(&out);
    arena_free(&arena);
}

TEST(each_type_survives_reading_cloning_and_packing)
{
    static const char full[] =
        "{'name':'é\\u000a\\'[[[','parked':true,'length':-1.25,'load':0,"
        "'built':'2026-12-21T10:00:00.120Z','rest':0.5,'colour':'blue','extras':['lamp'],"
        "'front':{'spokes':3},'spare':{'spokes':4},'wheels':[{'spokes':5},{'spokes':6}],"
        "'tags':['a','b','c']}";
    struct arena arena = {0};
    struct buf packed = {0};
    struct cart cart;
    assert_int_equal(read_cart(&cart, full, &(struct validation){&arena, &default_limits}),
                     STATUS_OK);
    struct cart *clone = schema_clone(&cart_schema, &cart);
    arena_free(&arena);
    assert_written(clone, full);

    const struct cart *copy = schema_copy(&cart_schema, clone, &arena);
    free(clone);
    schema_pack(&cart_schema, copy, &packed);
    arena_free(&arena);
    schema_unpack(&cart_schema, packed.data, &arena, &cart);
    assert_written(&cart, full);
    buf_free(&packed);
    arena_free(&arena);
}

TEST(variants_are_tidied_and_bad_lenient_values_dropped)
{
    struct arena arena = {0};
    struct fault fault;
    struct validation validation = {&arena, &default_limits, &fault};
    struct cart cart;
    assert_int_equal(read_cart(&cart,
                               "\xef\xbb\xbf{'name':'a','length':1.006,'load':10,'spare':null,"
                               "'extras':['BELL'],'front':{'spokes':3.0},'tags':['x',1,'','y']}",
                               &validation),
                     STATUS_OK);
    assert_written(&cart, "{'name':'a','parked':false,'length':1.01,'extras':['bell'],"
                          "'front':{'spokes':3},'tags':['x','y']}");
    assert_int_equal(validation.dropped, 3);
    arena_free(&arena);
}

TEST(a_refusal_names_the_field_and_the_cause)
{
    static const char *const cases[][3] = {
        {" ", "", "there is nothing"},
        {"{'name':'a','name':'b'}", "", "duplicate"},
        {"{'name':'\\u0000'}", "", "must not contain"},
        {"{'tags':[[[]]]}", "", "deeper than 3"},
        {"[]", "", "must be an object"},
        {"{}", "name", "is required"},
        {"{'name':''}", "name", "must not be empty"},
        {"{'name':'123456789'}", "name", "longer than 8 bytes"},
        {"{'name':'a','nmae':1}", "nmae", "not a known member"},
        {"{'name':'a','parked':1}", "parked", "true or false"},
        {"{'name':'a','built':5}", "built", "RFC 3339"},
        {"{'name':'a','rest':-1}", "rest", "seconds"},
        {"{'name':'a','colour':''}", "colour", "one of: red, blue"},
        {"{'name':'a','extras':['bell','horn']}", "extras[1]", "one of: bell, lamp"},
        {"{'name':'a','spare':{'spokes':3.5}}", "spare.spokes", "whole number"},
        {"{'name':'a','wheels':[{'spokes':3},{'spokes':0}]}", "wheels[1].spokes", "3 and 40"},
        {"{'name':'a','wheels':[{'spokes':3},{'spokes':3},{'spokes':3}]}", "wheels", "more than 2"},
    };
    struct arena arena = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct fault fault;
        struct cart cart;
        struct validation validation = {&arena, &default_limits, &fault};
        assert_int_equal(read_cart(&cart, cases[i][0], &validation), STATUS_INVALID);
        assert_string_equal(fault.field, cases[i][1]);
        if (!strstr(fault.text, cases[i][2]))
            fail_msg("%s: %s", cases[i][0], fault.text);
    }
    arena_free(&arena);
}

TEST(the_writer_gives_valid_json_for_any_value)
{
    struct buf out = {0};
    json_begin_array(&out, NULL);
    json_put_text(&out, NULL, "\\\x1f,");
    json_put_text(&out, NULL, NULL);
    json_put_real(&out, NULL, NAN, 2);
    json_put_texts(&out, NULL, (struct strings){0});
    json_put_time(&out, NULL, 0);
    json_end_array(&out);
    assert_string_equal(buf_text(&out), "[\"\\\\\\u001f,\",null,[]]");
    buf_free(&out);
}

TEST(a_fault_cut_short_stays_utf8)
{
    struct fault fault;
    fault_describe(&fault, "id", "%*s€", (int)sizeof fault.text - 2, "");
    fault_within(&fault, "%*s€", (int)sizeof fault.field - 2, "");
    assert_true(text_is_utf8(fault.text, strlen(fault.text)));
    assert_true(text_is_utf8(fault.field, strlen(fault.field)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_type_survives_reading_cloning_and_packing),
        cmocka_unit_test(variants_are_tidied_and_bad_lenient_values_dropped),
        cmocka_unit_test(a_refusal_names_the_field_and_the_cause),
        cmocka_unit_test(the_writer_gives_valid_json_for_any_value),
        cmocka_unit_test(a_fault_cut_short_stays_utf8),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
