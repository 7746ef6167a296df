/* What the load's verdicts rest on: telling reports apart, and percentiles. */
#include "geo/gad.h"
#include "lms-sim/crowd.h"
#include "lms-sim/histogram.h"
#include "unit.h"

TEST(a_report_is_identified_after_coding)
{
    uint64_t seed = 1;
    for (int i = 0; i < 20000; i++) {
        const struct crowd crowd = crowd_of(1 + test_random(&seed) % (i % 2 ? 3 : 1000000), 0);
        uint64_t number = test_random(&seed) % crowd_capacity(&crowd), found = 0;
        char id[CROWD_ID_SIZE];
        struct geo_point point = crowd_position(&crowd, number);
        assert_true(gad_latitude_decode(gad_latitude_encode(point.lat), &point.lat));
        assert_true(gad_longitude_decode(gad_longitude_encode(point.lon), &point.lon));
        assert_true(crowd_identify(&crowd, crowd_user_id(id, &crowd, number), point, &found));
        assert_int_equal(found, number);

        assert_false(crowd_identify(&crowd, "sip:user9999999@mc.example.org", point, &found));
        point.lat += 0.00005;
        assert_false(crowd_identify(&crowd, id, point, &found));
    }
}

TEST(percentiles_are_close_and_never_understated)
{
    static struct histogram histogram;
    assert_int_equal(histogram_percentile(&histogram, 99), 0);
    for (uint64_t value = 1; value <= 100000; value++)
        histogram_add(&histogram, value * 1000);
    assert_in_range(histogram_percentile(&histogram, 50), 50000000, 50500000);
    assert_in_range(histogram_percentile(&histogram, 99), 99000000, 99990000);
    assert_int_equal(histogram_percentile(&histogram, 100), 100000000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_report_is_identified_after_coding),
        cmocka_unit_test(percentiles_are_close_and_never_understated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
