/* How a run ends: what it leaves on the server, and its exit code. */
#include "lms-sim/command.h"
#include "lms-sim/fleet.h"
#include "unit.h"

struct fake_link {
    struct bearer link;
    int begun, ended;
};

static void count_registration(struct bearer *link, const struct radio *radio UNUSED,
                               time_ms lifetime)
{
    struct fake_link *fake = CONTAINER_OF(link, struct fake_link, link);
    fake->begun += lifetime > 0;
    fake->ended += lifetime == 0;
}

TEST(a_registration_that_is_taken_after_the_stop_is_ended)
{
    const struct fleet_settings settings = {.radios = 2, .first = 1, .territory = {{48, 2}, 1000}};
    struct timers timers = {0};
    struct fake_link fake = {{count_registration}};
    struct fleet *fleet = fleet_new(&settings, &timers, DAY);
    const struct radio *taken = fleet_find(fleet, "sip:radio0001");
    fleet_start(fleet, &fake.link);
    fleet_stop(fleet);
    fleet_note_registration(fleet, fleet_find(fleet, "sip:radio0002"), false, DAY);
    assert_int_equal(fake.ended, 0);
    fleet_note_registration(fleet, taken, true, DAY);
    assert_int_equal(fake.ended, 1);
    fleet_note_registration(fleet, taken, true, DAY);
    assert_int_equal(fake.begun, 2);
    assert_int_equal(fake.ended, 1);
    assert_int_equal(fleet_outstanding(fleet), 0);
    fleet_free(fleet);
    timers_free(&timers);
}

TEST(output_that_an_earlier_flush_lost_is_a_failure)
{
    FILE *full = fopen("/dev/full", "we");
    assert_non_null(full);
    assert_int_equal(command_finish(EXIT_OK, full), EXIT_OK);
    fputs("radios 1\n", full);
    fflush(full);
    assert_int_equal(command_finish(EXIT_OK, full), EXIT_BROKEN);
    assert_int_equal(command_finish(EXIT_LOST, full), EXIT_LOST);
    fclose(full);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_registration_that_is_taken_after_the_stop_is_ended),
        cmocka_unit_test(output_that_an_earlier_flush_lost_is_a_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
