#include "base/encoding.h"
#include "rrlp/codec.h"
#include "unit.h"

#include <string.h>

#define CIRCLE "2210ffff1c4111111005b0581c"
#define ELLIPSOID "2211ffff12d6873642c0ad02a666660014241c501510"
#define NO_SATELLITES "220408"

static struct rrlp_answer answer;
static struct fault fault;

/* From a block of just that size, so that a sanitizer sees any read past it. */
static enum status read_first(const char *hex, size_t size)
{
    char *octets = mem_alloc(MAX_OF(size, 1));
    assert_true(hex_decode_exact(octets, size, (struct span){hex, size * 2}));
    enum status status = rrlp_answer_read(&answer, (struct span){octets, size}, &fault);
    free(octets);
    return status;
}

static enum status read_hex(const char *hex)
{
    return read_first(hex, strlen(hex) / 2);
}

TEST(writes_the_request_of_ts_51_010)
{
    struct bit_writer out = {0};
    rrlp_request_write(&out, 1);
    assert_int_equal(out.octets.length, 4);
    assert_memory_equal(out.octets.data, "\x20\x01\xfe\xf8", 4);
    buf_free(&out.octets);
}

TEST(reads_positions)
{
    const struct gad_estimate *estimate = &answer.estimate;
    assert_int_equal(read_hex(CIRCLE), STATUS_OK);
    assert_true(answer.reference == 1 && answer.verdict == RRLP_LOCATED);
    assert_float_equal(estimate->point.lat, 48.00000, 1e-5);
    assert_float_equal(estimate->point.lon, 1.99998, 1e-5);
    assert_float_equal(estimate->horizontal_accuracy.value, 9.5, 0.05);
    assert_false(estimate->altitude.known);

    assert_int_equal(read_hex(ELLIPSOID), STATUS_OK);
    assert_float_equal(estimate->point.lat, -33.86879, 1e-5);
    assert_float_equal(estimate->point.lon, -121.50002, 1e-5);
    assert_float_equal(estimate->altitude.value, -5, 0); /* tshark 4.0 misses the depth bit */
    assert_float_equal(estimate->horizontal_accuracy.value, 13.6, 0.05);
    assert_float_equal(estimate->vertical_accuracy.value, 5.9, 0.05);
}

TEST(reads_errors)
{
    assert_int_equal(read_hex(NO_SATELLITES), STATUS_OK);
    assert_true(answer.verdict == RRLP_NOT_LOCATED && !answer.wants_assistance);
    assert_string_equal(answer.reason, "notEnoughSats");
    assert_int_equal(read_hex("22043c"), STATUS_OK);
    assert_string_equal(answer.reason, "a reason of a later release");
    assert_int_equal(read_hex("0820"), STATUS_OK);
    assert_true(answer.reference == 0 && answer.verdict == RRLP_NOT_UNDERSTOOD);
    assert_string_equal(answer.reason, "messageTooShort");
}

TEST(names_what_it_does_not_support)
{
    static const char *const cases[][2] = {
        {"2220ffff", "otd-MeasureInfo"}, {"2208ffff", "gps-MeasureInfo"}, {"2300ffff", "neither"},
        {"2001fef8", "component"},       {"3000", "component"},           {"2240ffff", "Identity"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(read_hex(cases[i][0]), STATUS_INVALID);
        assert_non_null(strstr(fault.text, cases[i][1]));
    }
}

TEST(refuses_every_truncation)
{
    STRINGS_FOR_EACH (hex, STRINGS(CIRCLE, ELLIPSOID, NO_SATELLITES, "0820")) {
        for (size_t size = 0; size < strlen(hex) / 2; size++) {
            assert_int_equal(read_first(hex, size), STATUS_INVALID);
            assert_non_null(strstr(fault.text, "cut short"));
        }
    }
}

TEST(any_octets_give_a_place_on_earth_or_a_cause)
{
    uint64_t seed = 8;
    unsigned located = 0;
    for (int round = 0; round < 20000; round++) {
        char hex[] = ELLIPSOID;
        for (int i = 0; i < 3; i++) {
            size_t at = test_random(&seed) % strlen(hex);
            hex[at] = "0123456789abcdef"[test_random(&seed) % 16];
        }
        fault.text[0] = '\0';
        if (read_hex(hex) != STATUS_OK) {
            assert_true(fault.text[0]);
        } else if (answer.verdict == RRLP_LOCATED) {
            struct geo_point point = answer.estimate.point;
            assert_true(point.lat >= -90 && point.lat <= 90 && point.lon >= -180 &&
                        point.lon < 180);
            located++;
        } else {
            assert_non_null(answer.reason);
        }
    }
    assert_true(located > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(writes_the_request_of_ts_51_010),
        cmocka_unit_test(reads_positions),
        cmocka_unit_test(reads_errors),
        cmocka_unit_test(names_what_it_does_not_support),
        cmocka_unit_test(refuses_every_truncation),
        cmocka_unit_test(any_octets_give_a_place_on_earth_or_a_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
