#include "http/router.h"
#include "http/target.h"
#include "unit.h"

#include <string.h>

static struct http_target parse(const char *text, struct arena *arena)
{
    struct http_target target;
    assert_int_equal(http_target_parse(&target, text, arena, NULL), STATUS_OK);
    return target;
}

TEST(a_target_is_split_before_it_is_decoded)
{
    struct arena arena = {0};
    struct http_target target = parse("/users/a%2Fb+c/?x=1%262&&y&z=a+b=c", &arena);
    assert_int_equal(target.segments.count, 2);
    assert_string_equal(target.segments.items[1], "a/b+c");
    assert_int_equal(target.parameter_count, 3);
    assert_string_equal(target.parameters[0].value, "1&2");
    assert_string_equal(target.parameters[1].value, "");
    assert_string_equal(target.parameters[2].value, "a b=c");
    assert_string_equal(parse("http://lms:80/users?x", &arena).segments.items[0], "users");
    assert_int_equal(parse("/", &arena).segments.count, 0);
    arena_free(&arena);
}

TEST(a_broken_target_is_refused)
{
    struct arena arena = {0};
    struct http_target target;
    struct fault fault;
    struct strings texts = STRINGS("*", "/%", "/%4", "/%zz", "/a%00", "/%ff", "/?%=1", "/?x=%c3");
    STRINGS_FOR_EACH (text, texts)
        assert_int_equal(http_target_parse(&target, text, &arena, &fault), STATUS_INVALID);
    assert_string_equal(fault.field, "x");
    arena_free(&arena);
}

TEST(any_text_survives_as_one_segment)
{
    struct arena arena = {0};
    uint64_t seed = 1;
    for (int round = 0; round < 1000; round++) {
        char text[16] = "\xc3\xa9";
        for (size_t i = strlen(text); i < sizeof text - 1; i++)
            text[i] = (char)(1 + test_random(&seed) % 127);
        struct http_target target =
            parse(arena_printf(&arena, "/%s", http_percent_encode(&arena, text)), &arena);
        assert_int_equal(target.segments.count, 1);
        assert_string_equal(target.segments.items[0], text);
    }
    arena_free(&arena);
}

static struct http_match match(struct http_router *router, const char *method, const char *path)
{
    return http_router_match(router, method, parse(path, &router->arena).segments, &router->arena);
}

TEST(the_closest_route_wins)
{
    struct http_router router = {0};
    http_router_add(&router, "GET", "/v1", "/pets/{id}", "one");
    http_router_add(&router, "PUT", "/v1", "/pets/{id}", "put");
    http_router_add(&router, "GET", "/v1", "/pets/lost", "lost");
    http_router_add(&router, "GET", "", "/", "home");

    assert_string_equal(match(&router, "GET", "/").route->target, "home");
    assert_string_equal(match(&router, "HEAD", "/v1/pets/lost").route->target, "lost");
    assert_string_equal(match(&router, "PUT", "/v1/pets/lost").route->target, "put");
    assert_string_equal(match(&router, "GET", "/v1/pets/los").captures.items[0], "los");
    assert_null(match(&router, "POST", "/v1/pets/lost").route);
    assert_string_equal(match(&router, "POST", "/v1/pets/lost").allow, "GET, HEAD, PUT");
    struct strings paths = STRINGS("/v1/pets", "/v1/pets//", "/v1/pets/a/b", "/v11/pets/a");
    STRINGS_FOR_EACH (path, paths) {
        assert_null(match(&router, "GET", path).route);
        assert_null(match(&router, "GET", path).allow);
    }
    http_router_free(&router);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_target_is_split_before_it_is_decoded),
        cmocka_unit_test(a_broken_target_is_refused),
        cmocka_unit_test(any_text_survives_as_one_segment),
        cmocka_unit_test(the_closest_route_wins),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
