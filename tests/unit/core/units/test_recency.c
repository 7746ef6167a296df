/* Which fix is a unit's position, and how old it is, when clocks are wrong. */
#include "core/areas/areas.h"
#include "core/feeds/listener.h"

#define assert_heard(text) assert_string_equal(heard(&one), text)

static void fix(double lat, time_ms measured_at)
{
    report(ANNA, (struct location){.position = AT(lat, 2), .measured_at = measured_at});
}

static void cell_only(void)
{
    report(ANNA, (struct location){.network.ecgi = "001010-0000123"});
}

static int shown(void)
{
    return (int)latest_of(ANNA).position->point.lat;
}

static bool is_younger_than(time_ms age)
{
    return find(ADMIN, (struct location_filter){.max_age = MEASURE((double)age / SECOND)}).count;
}

TEST(a_report_without_coordinates_makes_no_fix_late)
{
    const struct area *stored;
    const struct area_part circle = {&(struct geo_point){51, 2}, 1000};
    assert_ok(areas_put(world.core->areas, as(SERVER),
                        &(struct area){"zone", .parts = {&circle, 1}}, 1, AREA_CREATE_OR_REPLACE,
                        &stored));
    fix(50, world.now - 5 * MINUTE);
    cell_only();
    subscribe(SERVER, (struct subscription){.events = 1U << EVENT_LOCATION | 1U << EVENT_AREA,
                                            .without_current = true});
    fix(51, world.now - 3 * SECOND);
    assert_heard("anna@51 anna:area-enter");
    assert_true(one.events[1].location->position->point.lat == 51);
}

TEST(a_radio_whose_clock_is_set_back_is_live_again_with_its_third_fix)
{
    fix(1, world.now);
    for (int lat = 2; lat <= 5; lat++) {
        world_wait(30 * SECOND);
        fix(lat, world.now - HOUR);
        assert_int_equal(shown(), lat < 4 ? 1 : lat);
        assert_int_equal(latest_of(ANNA).flags, lat < 4 ? 0 : FLAG_CLOCK_BEHIND);
        assert_int_equal(is_younger_than(SECOND), lat >= 4);
    }
    listeners_restart(30 * SECOND);
    assert_true(is_younger_than(31 * SECOND));
    fix(6, world.now - HOUR);
    assert_true(shown() == 6 && is_younger_than(SECOND));

    /* The oldest of a backlog is the newest known, and is not live. */
    world_wait(10 * MINUTE);
    fix(7, world.now - HOUR - 9 * MINUTE);
    assert_true(shown() == 7 && !is_younger_than(9 * MINUTE));
    for (int lat = 8; lat <= 10; lat++) {
        world_wait(30 * SECOND);
        fix(lat, world.now - HOUR);
    }
    assert_true(shown() == 10 && is_younger_than(SECOND));

    world_wait(30 * SECOND);
    fix(11, world.now);
    assert_true(shown() == 11 && latest_of(ANNA).flags == 0);
}

TEST(retransmissions_that_keep_pace_by_chance_are_not_taken_for_it)
{
    fix(1, world.now);
    for (int i = 0; i < 3; i++) {
        world_wait(500);
        fix(2, world.now - 3 * SECOND);
    }
    assert_int_equal(shown(), 1);
}

TEST(a_backlog_is_not_taken_for_a_clock_that_was_set_back)
{
    time_ms then = world.now - HOUR;
    fix(1, world.now);
    for (int i = 0; i < 10; i++) {
        world_wait(100);
        fix(2, then + i * SECOND);
    }
    assert_int_equal(shown(), 1);
}

TEST(fixes_of_a_wrong_clock_that_arrive_together_keep_their_order)
{
    const time_ms errors[] = {20 * SECOND, HOUR, -7168 * DAY};
    for (size_t i = 0; i < COUNT_OF(errors); i++) {
        world_wait(2 * DAY);
        time_ms clock = world.now + errors[i];
        for (int lat = 3; lat > 0; lat--) {
            fix(lat, clock - 5 * SECOND * (3 - lat));
            world_wait(10);
        }
        assert_int_equal(shown(), 3);
    }
}

TEST(repeating_a_fix_makes_it_no_younger_whatever_the_clock)
{
    const time_ms dates[] = {world.now + 100 * DAY, 1 /* a clock that was never set */};
    subscribe(SERVER, (struct subscription){.events = 1U << EVENT_LOCATION});
    for (size_t i = 0; i < COUNT_OF(dates); i++) {
        time_ms first_heard = world.now;
        fix(48, dates[i]);
        for (int repeat = 0; repeat < 2; repeat++) {
            world_wait(5 * MINUTE);
            cell_only();
            fix(48, dates[i]);
            assert_false(is_younger_than(4 * MINUTE));
            assert_int_equal(one.events[one.count - 1].location->position->received_at,
                             first_heard);
            listeners_restart(0);
        }
        assert_int_equal(latest_of(ANNA).position->received_at, first_heard);
        fix(49, dates[i]);
        assert_true(is_younger_than(SECOND));
        world_wait(MINUTE);
    }
}

TEST(a_late_fix_of_a_clock_that_is_slightly_ahead_stays_late_once_its_date_has_passed)
{
    const time_ms clock = world.now + 10 * SECOND;
    fix(2, clock);
    world_wait(8 * SECOND);
    fix(1, clock - 4 * SECOND);
    assert_int_equal(shown(), 2);
}

TEST(an_uploaded_fix_that_moves_the_unit_is_not_left_out_as_a_duplicate)
{
    const time_ms date = world.now + 10 * SECOND;
    const struct location upload = {.position = AT(1, 2), .measured_at = date, .uploaded = true};
    fix(2, date + HOUR);
    report(ANNA, upload);
    assert_int_equal(shown(), 2);
    world_wait(SECOND);
    report(ANNA, (struct location){.position = AT(3, 2), .measured_at = world.now - 7168 * DAY});
    world_wait(SECOND);
    report(ANNA, upload);
    assert_int_equal(shown(), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LISTENING_TEST(a_report_without_coordinates_makes_no_fix_late),
        LISTENING_TEST(a_radio_whose_clock_is_set_back_is_live_again_with_its_third_fix),
        LISTENING_TEST(retransmissions_that_keep_pace_by_chance_are_not_taken_for_it),
        LISTENING_TEST(a_backlog_is_not_taken_for_a_clock_that_was_set_back),
        LISTENING_TEST(fixes_of_a_wrong_clock_that_arrive_together_keep_their_order),
        LISTENING_TEST(repeating_a_fix_makes_it_no_younger_whatever_the_clock),
        LISTENING_TEST(
            a_late_fix_of_a_clock_that_is_slightly_ahead_stays_late_once_its_date_has_passed),
        LISTENING_TEST(an_uploaded_fix_that_moves_the_unit_is_not_left_out_as_a_duplicate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
