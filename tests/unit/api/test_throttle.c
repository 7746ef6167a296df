#include "api/throttle.h"
#include "unit.h"

enum { RATE = 10, BURST = RATE * THROTTLE_BURST / SECOND };

static size_t take_all(struct throttle *throttle, const char *caller, time_ms now)
{
    size_t taken = 0;
    while (throttle_take(throttle, caller, RATE, now) == 0)
        taken++;
    return taken;
}

TEST(a_caller_gets_one_burst_and_then_the_rate)
{
    struct throttle throttle = {0};
    assert_int_equal(take_all(&throttle, "a", DAY), BURST);
    assert_int_equal(throttle_take(&throttle, "a", RATE, DAY), SECOND / RATE);
    assert_int_equal(take_all(&throttle, "b", DAY), BURST);
    size_t taken = 0;
    for (time_ms now = DAY; now <= DAY + MINUTE; now += 25)
        taken += take_all(&throttle, "a", now);
    assert_int_equal(taken, 60 * RATE);
    assert_int_equal(throttle.recent.count + throttle.older.count, 1);
    assert_int_equal(take_all(&throttle, "a", 2 * DAY), BURST);
    throttle_free(&throttle);
}

TEST(neither_a_clock_set_back_nor_a_lower_rate_shuts_a_caller_out)
{
    struct throttle throttle = {0};
    take_all(&throttle, "a", DAY);
    assert_int_equal(throttle_take(&throttle, "a", RATE, HOUR), SECOND / RATE);
    assert_int_equal(throttle_take(&throttle, "a", 1, HOUR), SECOND);
    assert_int_equal(throttle_take(&throttle, "a", 1, HOUR + SECOND), 0);
    assert_int_equal(throttle_take(&throttle, "a", 0, HOUR + SECOND), 0);
    throttle_free(&throttle);
}

TEST(work_is_charged_as_requests_and_the_wait_is_at_most_one_burst)
{
    struct throttle throttle = {0};
    assert_int_equal(throttle_check(&throttle, "a", RATE, DAY), 0);
    throttle_charge(&throttle, "a", (uint64_t)BURST * MICROSECONDS_PER_REQUEST, DAY);
    assert_int_equal(throttle_check(&throttle, "a", RATE, DAY), 0);
    throttle_charge(&throttle, "a", (uint64_t)RATE * MICROSECONDS_PER_REQUEST, DAY);
    assert_int_equal(throttle_check(&throttle, "a", RATE, DAY), SECOND);
    assert_int_equal(throttle_check(&throttle, "b", RATE, DAY), 0);
    assert_int_equal(throttle_check(&throttle, "a", RATE, DAY + SECOND), 0);
    throttle_charge(&throttle, "a", UINT32_MAX, DAY + SECOND);
    assert_int_equal(throttle_check(&throttle, "a", RATE, DAY + SECOND), THROTTLE_BURST);
    throttle_free(&throttle);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_caller_gets_one_burst_and_then_the_rate),
        cmocka_unit_test(neither_a_clock_set_back_nor_a_lower_rate_shuts_a_caller_out),
        cmocka_unit_test(work_is_charged_as_requests_and_the_wait_is_at_most_one_burst),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
