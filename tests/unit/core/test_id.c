#include "core/id.h"
#include "unit.h"

static void assert_canonical(const char *id, const char *expected)
{
    struct arena arena = {0};
    assert_null(id_canonicalise(&arena, &id));
    assert_string_equal(id, expected);
    assert_null(id_canonicalise(&arena, &id));
    assert_string_equal(id, expected);
    arena_free(&arena);
}

TEST(sip_uris_are_compared_as_rfc_3261_does)
{
    assert_canonical("SIP:%61lice@AtLanTa.CoM;Transport=TCP",
                     "sip:alice@atlanta.com;transport=tcp");
    assert_canonical("sip:Alice@atlanta.com", "sip:Alice@atlanta.com");
    assert_canonical("sip:carol@chicago.com;newparam=5", "sip:carol@chicago.com");
    assert_canonical("sip:bob@biloxi.com:5060", "sip:bob@biloxi.com:5060");
    assert_canonical("sip:+1;x=A@h;user=phone;transport=udp",
                     "sip:+1;x=A@h;transport=udp;user=phone");
    assert_canonical("sip:a%2fb%40c%4@h", "sip:a%2Fb%40c%4@h");
    assert_canonical(" <sips:anna@[2001:DB8::1]> ", "sips:anna@[2001:db8::1]");
}

TEST(tel_uris_and_uuids_have_one_spelling)
{
    assert_canonical("TEL:+1-201-555.0123", "tel:+12015550123");
    assert_canonical("URN:UUID:F81D4FAE-7DEC", "urn:uuid:f81d4fae-7dec");
}

TEST(other_text_stands_for_itself)
{
    assert_canonical("Driver Nº 9", "Driver Nº 9");
    assert_canonical("<b>", "<b>");
}

TEST(empty_ids_and_control_characters_are_refused)
{
    const char *bad[] = {" ", "sip:", "tel:--", "a\nb", "sip:a\x7f@b"};
    struct arena arena = {0};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_non_null(id_canonicalise(&arena, &bad[i]));
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sip_uris_are_compared_as_rfc_3261_does),
        cmocka_unit_test(tel_uris_and_uuids_have_one_spelling),
        cmocka_unit_test(other_text_stands_for_itself),
        cmocka_unit_test(empty_ids_and_control_characters_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
