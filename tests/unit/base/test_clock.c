#include "base/clock.h"
#include "unit.h"

#include <stdio.h>

TEST(each_spelling_of_an_instant_reads_the_same)
{
    STRINGS_FOR_EACH (
        text,
        STRINGS("2026-12-21T00:00:00Z", "2026-12-21", " 2026-12-21t00:00z\n",
                "2026-12-21 00:00:00,0004 UTC", "2026-12-20T24:00:00", "2026-12-21T05:30:00+05:30",
                "2026-12-20T22:00:00-0200", "2026-12-21T01:00:00 01:00", "2026-12-21T01:00+01",
                "2026-12-20T23:59:60Z", "2026-12-21T00:00:00Z[UTC]",
                "2026-12-21T01:00+01:00[Europe/Paris]", "20261221T000000Z", "20261221T0100+0100",
                "20261221000000", "20261221", "1797811200", "1797811200.0", "1797811200000",
                "Mon, 21 Dec 2026 00:00:00 GMT", "Mon Dec 21 01:00:00 GMT+01:00 2026")) {
        time_ms time = 0;
        assert_true(time_parse(span_of(text), &time));
        assert_int_equal(time, 1797811200 * SECOND);
    }
}

TEST(impossible_and_ambiguous_instants_are_refused)
{
    time_ms time;
    STRINGS_FOR_EACH (text, STRINGS("", "01/02/2026", "2026-02-29", "2100-02-29", "2026-13-01",
                                    "2026-00-01", "2026-12-21T24:00:01", "2026-12-21T10",
                                    "2026-12-21T10:00:00.Z", "2026-12-21T10:00:00 CET",
                                    "2026-12-21T10:00:00+1", "2026-12-21T10:00[Europe/Paris]",
                                    "2026-1221", "202612211000", "90",
                                    "Mon Dec 21 01:00:00 CET 2026", "Mon, 31 Feb 2026 00:00:00 GMT",
                                    "Monday", "9999-12-31T23:00:00-02:00"))
        assert_false(time_parse(span_of(text), &time));
}

TEST(instants_survive_being_written)
{
    char text[TIME_TEXT_SIZE];
    uint64_t seed = 4;
    time_ms back;
    for (int i = 0; i < 20000; i++) {
        time_ms time = (time_ms)(test_random(&seed) % 310000000000000) - 60000000000000;
        assert_true(time_parse(span_of(time_format(text, time)), &back));
        assert_int_equal(back, time);
    }
    for (int year = 0; year < 9999; year++) {
        char last[TIME_TEXT_SIZE], first[TIME_TEXT_SIZE];
        snprintf(last, sizeof last, "%04d-12-31T23:59:59.999Z", year);
        snprintf(first, sizeof first, "%04d-01-01T00:00:00.000Z", year + 1);
        assert_true(time_parse(span_of(last), &back));
        assert_string_equal(time_format(text, back), last);
        assert_string_equal(time_format(text, back + 1), first);
    }
    assert_string_equal(time_format(text, -1), "1969-12-31T23:59:59.999Z");
    assert_string_equal(time_format(text, TIME_NEVER), "9999-12-31T23:59:59.999Z");
    assert_true(time_parse(span_of("1970-01-01T00:00:00Z"), &back) && back == 1);
}

TEST(durations_are_read_with_their_units)
{
    time_ms duration;
    STRINGS_FOR_EACH (text, STRINGS("5400", "1h30m", "1.5H", " 1 h 30 min ", "5400000ms")) {
        assert_true(duration_parse(span_of(text), &duration));
        assert_int_equal(duration, 90 * MINUTE);
    }
    STRINGS_FOR_EACH (text, STRINGS("", "h", "-1s", "1y", "1h30", "1,5h", "99999999999w"))
        assert_false(duration_parse(span_of(text), &duration));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_spelling_of_an_instant_reads_the_same),
        cmocka_unit_test(impossible_and_ambiguous_instants_are_refused),
        cmocka_unit_test(instants_survive_being_written),
        cmocka_unit_test(durations_are_read_with_their_units),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
