#include "core/clients/senders.h"
#include "core/world.h"

#include <string.h>

#define CELL                     \
    {                            \
        .ecgi = "001010-0000123" \
    }

static size_t stored(void)
{
    return fake_store_count(world.store, ENTRY_REPORT);
}

static struct call *begin_report(struct location location)
{
    struct call *call = as(USER(ANNA));
    assert_int_equal(reports_submit(world.core->reports, call, &(struct report){location}, 1),
                     STATUS_PENDING);
    return call;
}

TEST(a_report_is_neither_answered_nor_shown_before_it_is_on_disk)
{
    struct call *call = begin_report((struct location){.position = AT(48, 2)});
    core_run(world.core, world.now);
    assert_int_equal(outcome_of(call), STATUS_PENDING);
    assert_int_equal(find(ADMIN, (struct location_filter){0}).count, 0);
    world_settle();
    assert_int_equal(outcome_of(call), STATUS_OK);
    struct location location = latest_of(ANNA);
    assert_true(location.position->point.lat == 48);
    assert_int_equal(location.measured_at, world.now);
    assert_int_equal(location.received_at, world.now);
    assert_string_equal(location.ue, ANNA);
}

TEST(a_failed_write_fails_what_followed_it_and_core_recovers_by_itself)
{
    time_ms earlier = world.now - MINUTE;
    fake_store_set_broken(world.store, true);
    struct call *first = begin_report((struct location){.position = AT(1, 1)});
    core_run(world.core, world.now);
    struct call *second = begin_report((struct location){.position = AT(2, 2)});
    fake_store_step(world.store, world.now);
    assert_int_equal(outcome_of(first), STATUS_FAILED);
    assert_int_equal(outcome_of(second), STATUS_FAILED);
    world_wait(5 * SECOND);
    assert_false(core_is_ready(world.core));
    fake_store_set_broken(world.store, false);
    world_wait(2 * SECOND);
    assert_true(core_is_ready(world.core));
    report(ANNA, (struct location){.position = AT(3, 3), .measured_at = earlier});
    assert_true(latest_of(ANNA).position->point.lat == 3);
}

TEST(a_late_report_joins_history_without_moving_the_unit)
{
    report(ANNA, (struct location){.position = AT(48, 2)});
    struct location late = {.position = AT(47, 1), .measured_at = world.now - MINUTE};
    report(ANNA, late);
    report(ANNA, late);
    assert_true(latest_of(ANNA).position->point.lat == 48);
    struct location_page page = history(ADMIN, (struct selection){.ids = STRINGS(ANNA)});
    assert_int_equal(page.count, 2);
    assert_true(page.items[1].position->point.lat == 47);
}

TEST(a_wrong_clock_is_flagged_and_freezes_nothing)
{
    report(ANNA, (struct location){.position = AT(1, 1), .measured_at = world.now + MINUTE});
    assert_int_equal(latest_of(ANNA).flags, 0);
    report(ANNA, (struct location){.position = AT(2, 2), .measured_at = world.now + DAY});
    assert_int_equal(latest_of(ANNA).flags, FLAG_CLOCK_AHEAD);
    world_wait(SECOND);
    report(ANNA, (struct location){.position = AT(3, 3), .measured_at = world.now - 7168 * DAY});
    assert_int_equal(latest_of(ANNA).flags, FLAG_CLOCK_BEHIND);
    assert_true(latest_of(ANNA).position->point.lat == 3);
}

TEST(setting_our_own_clock_back_freezes_nothing)
{
    report(ANNA, (struct location){.position = AT(1, 1)});
    world.now -= HOUR;
    report(ANNA, (struct location){.position = AT(2, 2)});
    assert_true(latest_of(ANNA).position->point.lat == 2);
}

TEST(without_coordinates_the_last_position_stands_with_its_own_time)
{
    time_ms then = world.now;
    report(ANNA, (struct location){.position = AT(0, 2)});
    world_wait(HOUR);
    report(ANNA, (struct location){.network = CELL});
    report(ANNA, (struct location){.position = AT(0, 0)});
    world_restart(0);
    struct location location = latest_of(ANNA);
    assert_int_equal(location.flags, FLAG_NO_FIX);
    assert_int_equal(location.measured_at, world.now);
    assert_true(location.position->point.lon == 2);
    assert_int_equal(location.position->measured_at, then);
    assert_int_equal(find(ADMIN, (struct location_filter){.max_age = MEASURE(60)}).count, 0);
}

TEST(a_late_position_that_is_the_newest_known_is_taken)
{
    report(ANNA, (struct location){.position = AT(1, 1), .measured_at = world.now - HOUR});
    report(ANNA, (struct location){.network = CELL, .initial_label = "Radio 1"});
    report(ANNA, (struct location){.position = AT(2, 2), .measured_at = world.now - MINUTE});
    struct location location = latest_of(ANNA);
    assert_true(location.position->point.lat == 2);
    assert_string_equal(location.network.ecgi, "001010-0000123");
    assert_string_equal(location.label, "Radio 1");
}

TEST(a_bad_value_is_dropped_and_a_report_of_nothing_else_refused)
{
    report(ANNA, (struct location){.position = AT(91, 2), .network.ecgi = "26201-00abc12"});
    struct location location = latest_of(ANNA);
    assert_int_equal(location.flags, FLAG_BAD_VALUE);
    assert_null(location.position);
    assert_string_equal(location.network.ecgi, "262001-00ABC12");
    assert_int_equal(submit(USER(ANNA), (struct location){.position = AT(91, 2)}), STATUS_INVALID);
    assert_string_equal(world.last_call->fault.field, "position.lat");
    assert_int_equal(stored(), 1);
}

TEST(an_emergency_is_stored_whatever_it_lacks)
{
    char label[300] = {0};
    memset(label, 'x', sizeof label - 1);
    struct location location = {.position = AT(91, 2), .initial_label = label};
    assert_int_equal(submit(USER(ANNA), location), STATUS_INVALID);
    location.emergency = true;
    report(ANNA, location);
    assert_true(latest_of(ANNA).emergency);
    assert_null(latest_of(ANNA).label);
}

TEST(one_message_is_stored_whole_or_not_at_all_but_for_an_emergency)
{
    struct report items[] = {{{.position = AT(1, 1)}}, {{.position = AT(91, 1)}}};
    assert_ends(STATUS_INVALID, reports_submit(world.core->reports, as(USER(ANNA)), items, 2));
    assert_int_equal(stored(), 0);
    items[0].location.emergency = true;
    assert_ok(reports_submit(world.core->reports, as(USER(ANNA)), items, 2));
    assert_int_equal(stored(), 1);
}

TEST(a_full_queue_sheds_routine_reports_and_takes_emergencies)
{
    world.settings.limits.queue = 1;
    begin_report((struct location){.position = AT(1, 1)});
    struct report routine = {{.position = AT(2, 2)}};
    assert_int_equal(reports_submit(world.core->reports, as(USER(ANNA)), &routine, 1), STATUS_BUSY);
    struct call *emergency = begin_report((struct location){.emergency = true});
    world_settle();
    assert_int_equal(outcome_of(emergency), STATUS_OK);
}

TEST(the_number_of_units_is_bounded)
{
    world.settings.limits.units = 1;
    report(ANNA, (struct location){.position = AT(1, 1)});
    assert_int_equal(submit(USER(BORIS), (struct location){.position = AT(1, 1)}), STATUS_BUSY);
    report(ANNA, (struct location){.position = AT(2, 2)});
    report(BORIS, (struct location){.emergency = true});
}

TEST(only_a_server_reports_for_someone_else)
{
    struct location for_boris = {.ids = STRINGS(BORIS), .position = AT(1, 1)};
    assert_int_equal(submit(USER(ANNA), for_boris), STATUS_FORBIDDEN);
    assert_int_equal(submit(USER(BORIS), for_boris), STATUS_OK);
    assert_int_equal(submit(SERVER, for_boris), STATUS_OK);
    assert_int_equal(submit(SERVER, (struct location){.position = AT(1, 1)}), STATUS_INVALID);
    assert_int_equal(history(ADMIN, (struct selection){.ids = STRINGS(BORIS)}).count, 2);
}

TEST(each_report_of_a_batch_has_its_own_result)
{
    struct report items[] = {{{.position = AT(1, 1)}},
                             {{.ids = STRINGS(ANNA), .position = AT(1, 1)}}};
    struct report_result results[2];
    assert_ok(reports_submit_each(world.core->reports, as(SERVER), items, 2, results));
    assert_int_equal(results[0].status, STATUS_INVALID);
    assert_string_equal(results[0].field, "ids");
    assert_int_equal(results[1].seq, latest_of(ANNA).seq);
}

TEST(any_id_finds_all_of_a_users_units)
{
    const char *data_id = "sip:anna-data@mc.example.org";
    assert_int_equal(submit(SERVER, (struct location){.ids = STRINGS(ANNA, data_id), .ue = "car"}),
                     STATUS_OK);
    world_restart(0);
    report(data_id, (struct location){.ue = "car"});
    report(data_id, (struct location){.ue = "handheld"});
    struct location_page page = find(ADMIN, (struct location_filter){.who.ids = STRINGS(ANNA)});
    assert_int_equal(page.count, 2);
    assert_int_equal(page.items[1].ids.count, 2);
    assert_string_equal(page.items[1].ids.items[0], ANNA);
}

TEST(a_report_cannot_make_two_listed_users_one)
{
    put_user((struct user){ANNA});
    put_user((struct user){BORIS});
    assert_int_equal(submit(SERVER, (struct location){.ids = STRINGS(ANNA, BORIS)}),
                     STATUS_INVALID);
}

TEST(a_sip_identity_maps_through_the_directory_or_to_itself)
{
    const char *ue;
    struct call *call = as(ADMIN);
    put_user((struct user){ANNA, .sip_identities = STRINGS("sip:+331@ims.example.org")});
    assert_int_equal(
        senders_identify(world.core, call, "sip:+331@IMS.example.org", &call->arena, &ue),
        STATUS_OK);
    assert_string_equal(call->who.id, ANNA);
    assert_string_equal(ue, "sip:+331@ims.example.org");
    assert_int_equal(senders_identify(world.core, call, BORIS, &call->arena, &ue), STATUS_OK);
    assert_string_equal(call->who.id, BORIS);
    world.settings.unknown_users = UNKNOWN_USERS_REJECT;
    assert_int_equal(senders_identify(world.core, call, BORIS, &call->arena, &ue),
                     STATUS_NOT_FOUND);
    world.settings.servers = STRINGS(BORIS);
    assert_int_equal(senders_identify(world.core, call, BORIS, &call->arena, &ue), STATUS_OK);
    assert_int_equal(call->who.role, ROLE_SERVER);
}

static enum status submit_as_anna(struct report report)
{
    return finish(reports_submit(world.core->reports, as(USER(ANNA)), &report, 1));
}

TEST(an_overtaken_report_ends_no_emergency)
{
    assert_int_equal(submit_as_anna((struct report){.overtaken = true}), STATUS_OK);
    assert_int_equal(submit_as_anna((struct report){{.emergency = true}}), STATUS_OK);
    assert_int_equal(submit_as_anna((struct report){.overtaken = true}), STATUS_BUSY);
    assert_int_equal(submit_as_anna((struct report){0}), STATUS_OK);
    assert_int_equal(submit_as_anna((struct report){.overtaken = true}), STATUS_OK);
}

static enum status submit_after_waiting(time_ms waited, struct report report)
{
    struct call *call = as(USER(ANNA));
    call->arrived_at = world.now - waited;
    return finish(reports_submit(world.core->reports, call, &report, 1));
}

TEST(an_undated_fix_is_no_younger_for_having_waited)
{
    const time_ms arrived_at = world.now - 8 * SECOND;
    assert_int_equal(submit_after_waiting(8 * SECOND, (struct report){{.position = AT(48, 2)}}),
                     STATUS_OK);
    assert_int_equal(latest_of(ANNA).position->measured_at, arrived_at);
}

TEST(an_undated_report_ends_no_emergency_that_came_while_it_waited)
{
    assert_int_equal(submit(SERVER, (struct location){.ids = STRINGS(ANNA), .emergency = true}),
                     STATUS_OK);
    world_wait(SECOND);
    assert_int_equal(submit_after_waiting(2 * SECOND, (struct report){0}), STATUS_BUSY);
    struct report dated = {.location.measured_at = world.now - 3 * SECOND};
    assert_int_equal(submit_after_waiting(2 * SECOND, dated), STATUS_OK);
    assert_true(latest_of(ANNA).emergency);
    assert_int_equal(submit_after_waiting(SECOND / 2, (struct report){0}), STATUS_OK);
    assert_false(latest_of(ANNA).emergency);
}

static void begin_reports(size_t count)
{
    while (count--)
        begin_report((struct location){.position = AT(48, 2)});
    world_settle();
}

TEST(after_a_busy_commit_the_next_waits_unless_it_is_ample_or_an_emergency)
{
    world.settings.commit_delay = 2;
    begin_reports(1);
    begin_reports(20);
    assert_int_equal(stored(), 21);
    begin_reports(20);
    world_wait(1);
    assert_int_equal(stored(), 21);
    world_wait(1);
    assert_int_equal(stored(), 41);
    begin_reports(128);
    assert_int_equal(stored(), 169);
    begin_reports(20);
    begin_report((struct location){.emergency = true});
    world_settle();
    assert_int_equal(stored(), 190);
    world.now -= HOUR;
    begin_reports(1);
    assert_int_equal(stored(), 191);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(an_overtaken_report_ends_no_emergency),
        WORLD_TEST(an_undated_fix_is_no_younger_for_having_waited),
        WORLD_TEST(an_undated_report_ends_no_emergency_that_came_while_it_waited),
        WORLD_TEST(a_report_is_neither_answered_nor_shown_before_it_is_on_disk),
        WORLD_TEST(a_failed_write_fails_what_followed_it_and_core_recovers_by_itself),
        WORLD_TEST(after_a_busy_commit_the_next_waits_unless_it_is_ample_or_an_emergency),
        WORLD_TEST(a_late_report_joins_history_without_moving_the_unit),
        WORLD_TEST(a_wrong_clock_is_flagged_and_freezes_nothing),
        WORLD_TEST(setting_our_own_clock_back_freezes_nothing),
        WORLD_TEST(without_coordinates_the_last_position_stands_with_its_own_time),
        WORLD_TEST(a_late_position_that_is_the_newest_known_is_taken),
        WORLD_TEST(a_bad_value_is_dropped_and_a_report_of_nothing_else_refused),
        WORLD_TEST(an_emergency_is_stored_whatever_it_lacks),
        WORLD_TEST(one_message_is_stored_whole_or_not_at_all_but_for_an_emergency),
        WORLD_TEST(a_full_queue_sheds_routine_reports_and_takes_emergencies),
        WORLD_TEST(the_number_of_units_is_bounded),
        WORLD_TEST(only_a_server_reports_for_someone_else),
        WORLD_TEST(each_report_of_a_batch_has_its_own_result),
        WORLD_TEST(any_id_finds_all_of_a_users_units),
        WORLD_TEST(a_report_cannot_make_two_listed_users_one),
        WORLD_TEST(a_sip_identity_maps_through_the_directory_or_to_itself),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
