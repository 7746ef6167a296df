#include "base/buf.h"
#include "mcx/bodies.h"
#include "mcx/info_reader.h"
#include "unit.h"

/* Each '$' in the parameters stands for the service's name. */
static struct mcx_info read_info(struct bodies *bodies, const char *service, const char *parameters)
{
    const char *pattern = arena_printf(
        &bodies->arena, "<$info xmlns='urn:3gpp:ns:$Info:1.0'><$-Params>%s</$-Params></$info>",
        parameters);
    struct buf text = {0};
    for (const char *at = pattern; *at; at++) {
        if (*at == '$')
            buf_add_text(&text, service);
        else
            buf_add_char(&text, *at);
    }
    struct mcx_document document;
    struct mcx_info info = {0};
    assert_int_equal(bodies_parse(&document, bodies, MCX_INFO_BODY, span_of(buf_text(&text))),
                     STATUS_OK);
    assert_string_equal(document.service->name, service);
    buf_free(&text);
    mcx_info_read(&info, &document);
    return info;
}

static void reads_each_service(void **state)
{
    for (size_t i = 0; i < MCX_SERVICE_COUNT; i++) {
        struct mcx_info info =
            read_info(*state, mcx_services[i].name,
                      "<$-access-token type='Normal'><$String>token</$String></$-access-token>"
                      "<$-request-uri><$URI>sip:other@b</$URI></$-request-uri>"
                      "<$-calling-user-id><$URI>sip:a@b</$URI></$-calling-user-id>"
                      "<emergency-ind><$Boolean>false</$Boolean></emergency-ind>"
                      "<$-client-id>urn:uuid:1</$-client-id>"
                      "<anyExt><functional-alias-URI><$URI>sip:driver@b</$URI></"
                      "functional-alias-URI></anyExt>");
        assert_string_equal(info.access_token, "token");
        assert_string_equal(info.calling_user, "sip:a@b");
        assert_string_equal(info.client_id, "urn:uuid:1");
        assert_string_equal(info.alias, "sip:driver@b");
        assert_false(info.emergency);
        assert_int_equal(info.losses.count, 0);
    }
}

static void any_indicator_makes_an_emergency(void **state)
{
    static const char *const cases[] = {
        "<emergency-ind><$Boolean>true</$Boolean></emergency-ind><alert-ind>false</alert-ind>",
        "<alert-ind><$Boolean>1</$Boolean></alert-ind>",
        "<imminentperil-ind>True</imminentperil-ind>",
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_true(read_info(*state, "mcptt", cases[i]).emergency);
}

static void counts_what_it_cannot_read(void **state)
{
    struct mcx_info info = read_info(*state, "mcptt",
                                     "<alert-ind>perhaps</alert-ind>"
                                     "<$-client-id type='Encrypted'>AAAA</$-client-id>");
    assert_null(info.client_id);
    assert_true(info.losses.encrypted);
    assert_int_equal(info.losses.count, 2);
    assert_string_equal(info.losses.cause, "line 1: alert-ind is not true or false");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BODY_TEST(reads_each_service),
        BODY_TEST(any_indicator_makes_an_emergency),
        BODY_TEST(counts_what_it_cannot_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
