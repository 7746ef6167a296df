#include "base/charset.h"
#include "base/encoding.h"
#include "unit.h"

#include <string.h>

#define BYTES(literal) ((struct span){literal, sizeof(literal) - 1})

static void assert_span(struct span span, const char *text)
{
    assert_int_equal(span.length, strlen(text));
    assert_memory_equal(span.data, text, span.length);
}

/* Empties the buffer for its next use. */
static void assert_wrote(struct buf *buf, const char *text)
{
    assert_string_equal(buf_text(buf), text);
    buf->length = 0;
}

TEST(spans_are_cut_and_trimmed)
{
    struct span rest = span_of(" a \r\n,,b");
    assert_span(span_trim(span_cut(&rest, ',')), "a");
    assert_span(span_cut(&rest, ','), "");
    assert_true(span_equals_nocase(span_cut(&rest, ','), "B"));
    assert_span(rest, "");
    assert_true(span_equals_nocase(span_of(NULL), ""));
}

TEST(numbers_are_read_whole_or_not_at_all)
{
    int64_t whole;
    double real;
    bool truth;
    assert_true(span_to_int(span_of(" -42\n"), &whole) && whole == -42);
    assert_true(span_to_int(span_of("+9223372036854775807"), &whole) && whole == INT64_MAX);
    STRINGS_FOR_EACH (bad, STRINGS("", "-", "1 2", "1.0", "0x1", "9223372036854775808"))
        assert_false(span_to_int(span_of(bad), &whole));
    assert_true(span_to_real(span_of(" -1.5e2 "), &real) && real == -150);
    STRINGS_FOR_EACH (bad, STRINGS("", ".", "nan", "inf", "1e999", "0x10", "1,5", "1e"))
        assert_false(span_to_real(span_of(bad), &real));
    assert_true(span_to_bool(span_of(" YES"), &truth) && truth);
    assert_true(span_to_bool(span_of("Off"), &truth) && !truth);
    assert_false(span_to_bool(span_of("2"), &truth));
}

TEST(numbers_are_written_without_needless_digits)
{
    static const struct {
        double value;
        unsigned decimals;
        const char *text;
    } cases[] = {{0, 7, "0"},
                 {-0.001, 2, "0"},
                 {-0.05, 2, "-0.05"},
                 {100, 2, "100"},
                 {9.999, 2, "10"},
                 {-179.9999999, 7, "-179.9999999"},
                 {1e12, 9, "1000000000000"},
                 {-1e19, 1, "-10000000000000000000e0"}};
    struct buf buf = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        buf_add_real(&buf, cases[i].value, cases[i].decimals);
        assert_wrote(&buf, cases[i].text);
    }
    buf_add_int(&buf, INT64_MIN);
    assert_wrote(&buf, "-9223372036854775808");
    buf_free(&buf);
}

TEST(only_well_formed_utf8_passes)
{
    STRINGS_FOR_EACH (good, STRINGS("", "Łódź", "€", "\xf4\x8f\xbf\xbf"))
        assert_true(text_is_utf8(good, strlen(good)));
    STRINGS_FOR_EACH (
        bad, STRINGS("\x80", "\xc0\xaf", "\xe2\x82", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xff"))
        assert_false(text_is_utf8(bad, strlen(bad)));

    char line[] = "é\r\n\x1b\xc2\x85\xe2\x82";
    text_make_printable(line);
    assert_string_equal(line, "é???????");
}

TEST(lists_of_texts_are_searched)
{
    struct arena arena = {0};
    struct strings list = {0};
    STRINGS_FOR_EACH (text, STRINGS("a", "b", "c"))
        strings_add(&list, &arena, text);
    assert_true(strings_contain(list, "c"));
    assert_false(strings_contain(list, "C") || strings_contain(list, NULL));
    assert_int_equal(text_index((const char *const[]){"a", "b", NULL}, "B"), 1);
    assert_int_equal(text_index((const char *const[]){"a", NULL}, "b"), -1);
    arena_free(&arena);
}

TEST(each_encoding_gives_the_same_text)
{
    const struct {
        struct span bytes;
        const char *declared;
    } cases[] = {
        {BYTES("<é"), NULL},
        {BYTES("<é"), "utf-16"},
        {BYTES("\xef\xbb\xbf<é"), "ISO-8859-1"},
        {BYTES("<\xe9"), "ISO-8859-1"},
        {BYTES("<\xe9"), "windows-1258"},
        {BYTES("\xff\xfe<\0\xe9\0"), "UTF-8"},
        {BYTES("\xfe\xff\0<\0\xe9"), NULL},
        {BYTES("<\0\xe9\0"), NULL},
        {BYTES("\0<\0\xe9"), "UTF-16"},
        {BYTES("<\0\0\0\xe9\0\0\0"), NULL},
        {BYTES("\0\0\xfe\xff\0\0\0<\0\0\0\xe9"), NULL},
    };
    struct arena arena = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct span text = cases[i].bytes;
        assert_int_equal(charset_to_utf8(&text, cases[i].declared, &arena, NULL), STATUS_OK);
        assert_span(text, "<é");
    }
    arena_free(&arena);
}

TEST(a_bad_encoding_is_named)
{
    struct arena arena = {0};
    struct fault fault;
    struct span text = BYTES("<\xe9");
    STRINGS_FOR_EACH (name, STRINGS("", "klingon", "ASCII//IGNORE")) {
        assert_int_equal(charset_to_utf8(&text, name, &arena, &fault), STATUS_INVALID);
        assert_non_null(strstr(fault.text, "unknown encoding"));
    }
    assert_int_equal(charset_to_utf8(&text, "US-ASCII", &arena, &fault), STATUS_INVALID);
    assert_string_equal(fault.text, "not valid US-ASCII at byte 1");
    arena_free(&arena);
}

TEST(base64_matches_rfc_4648)
{
    static const char *const codes[] = {"",         "Zg==",     "Zm8=",    "Zm9v",
                                        "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"};
    struct buf buf = {0};
    for (size_t size = 0; size < COUNT_OF(codes); size++) {
        base64_encode(&buf, "foobar", size);
        assert_wrote(&buf, codes[size]);
    }
    assert_true(base64_decode(&buf, span_of("\n Zm9v\r\nYg==\n")));
    assert_true(base64_decode(&buf, span_of("YXI")));
    STRINGS_FOR_EACH (bad, STRINGS("Z", "Zg==Zg==", "Zg===", "Zm9v!", "-_8="))
        assert_false(base64_decode(&buf, span_of(bad)));
    STRINGS_FOR_EACH (bad, STRINGS("Zg==", "Zh", "Zm 9v", "+/8"))
        assert_false(base64url_decode(&buf, span_of(bad)));
    assert_wrote(&buf, "foobar");
    base64_encode(&buf, "\xfb\xff", 2);
    base64url_encode(&buf, "\xfb\xff", 2);
    assert_wrote(&buf, "+/8=-_8");
    buf_free(&buf);
}

TEST(hex_is_read_in_either_case)
{
    struct buf buf = {0};
    char two[2];
    hex_encode(&buf, "\x0a\xff", 2);
    hex_encode_upper(&buf, "\x0a\xff", 2);
    assert_wrote(&buf, "0aff0AFF");
    assert_true(hex_decode(&buf, span_of(" 4a4B\n")));
    STRINGS_FOR_EACH (bad, STRINGS("4", "4a4", "4g", "4a 4b"))
        assert_false(hex_decode(&buf, span_of(bad)));
    assert_wrote(&buf, "JK");
    assert_false(hex_decode_exact(two, sizeof two, span_of("4a4b4c")));
    buf_free(&buf);
}

TEST(any_bytes_survive_each_coding)
{
    static const struct {
        void (*encode)(struct buf *out, const void *bytes, size_t size);
        bool (*decode)(struct buf *out, struct span text);
    } codings[] = {{base64_encode, base64_decode},
                   {base64url_encode, base64url_decode},
                   {hex_encode, hex_decode}};
    unsigned char bytes[300];
    uint64_t seed = 3;
    for (size_t size = 0; size < sizeof bytes; size++) {
        bytes[size] = (unsigned char)test_random(&seed);
        for (size_t i = 0; i < COUNT_OF(codings); i++) {
            struct buf text = {0}, back = {0};
            codings[i].encode(&text, bytes, size);
            assert_true(codings[i].decode(&back, (struct span){text.data, text.length}));
            assert_int_equal(back.length, size);
            assert_memory_equal(back.data, bytes, size);
            buf_free(&text);
            buf_free(&back);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spans_are_cut_and_trimmed),
        cmocka_unit_test(numbers_are_read_whole_or_not_at_all),
        cmocka_unit_test(numbers_are_written_without_needless_digits),
        cmocka_unit_test(only_well_formed_utf8_passes),
        cmocka_unit_test(lists_of_texts_are_searched),
        cmocka_unit_test(each_encoding_gives_the_same_text),
        cmocka_unit_test(a_bad_encoding_is_named),
        cmocka_unit_test(base64_matches_rfc_4648),
        cmocka_unit_test(hex_is_read_in_either_case),
        cmocka_unit_test(any_bytes_survive_each_coding),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
