#include "core/admin/statistics.h"
#include "core/admin/user_erasure.h"
#include "core/alarms/emergencies.h"
#include "core/areas/areas.h"
#include "core/clients/registrations.h"
#include "core/feeds/listener.h"
#include "core/units/units.h"

static void keep_for(time_ms duration)
{
    world.settings.retention.log = duration;
    world_wait(MINUTE);
}

static size_t count_found(struct location_filter filter)
{
    return find(ADMIN, filter).count;
}

static void register_client(const char *id)
{
    const struct registration *stored;
    assert_ok(registrations_create(world.core->registrations, as(USER(id)),
                                   &(struct registration){.expires_at = world.now + DAY}, &stored));
}

static enum status erase(struct principal who, const char *id)
{
    size_t count;
    return finish(user_erase(world.core, as(who), id, &count));
}

TEST(a_silent_unit_goes_with_its_last_report)
{
    keep_for(HOUR);
    report(ANNA, (struct location){.position = AT(48, 2), .emergency = true, .initial_label = "A"});
    world_wait(HOUR - SECOND);
    report(BORIS, (struct location){.position = AT(48, 2)});
    assert_int_equal(count_found((struct location_filter){0}), 2);
    world_wait(5 * SECOND);
    assert_int_equal(units_count(world.core->units), 1);
    assert_int_equal(count_found((struct location_filter){.near = &(struct geo_point){48, 2}}), 1);
    assert_int_equal(count_found((struct location_filter){.who.labels = STRINGS("A")}), 0);
    assert_int_equal(fake_store_count_records(world.store, "emergencies"), 0);
}

TEST(a_crowd_that_expires_together_goes_within_seconds)
{
    enum { CROWD = 6000 };
    world.settings.limits.units = CROWD;
    keep_for(MINUTE);
    for (int i = 0; i < CROWD; i++)
        report(arena_printf(&one.arena, "sip:user%d@mc.example.org", i),
               (struct location){.position = AT(48, 2)});
    world_wait(MINUTE - SECOND);
    assert_int_equal(units_count(world.core->units), CROWD);
    world_wait(4 * SECOND);
    assert_int_equal(units_count(world.core->units), 0);
}

TEST(a_position_goes_though_reports_without_one_keep_coming)
{
    keep_for(HOUR);
    report(ANNA, (struct location){.position = AT(48, 2)});
    world_wait(HOUR / 2);
    report(ANNA, (struct location){.network.ecgi = "001010-0000123"});
    assert_non_null(latest_of(ANNA).position);
    world_wait(HOUR / 2 + 5 * SECOND);
    assert_null(latest_of(ANNA).position);
    assert_string_equal(latest_of(ANNA).network.ecgi, "001010-0000123");
    assert_int_equal(count_found((struct location_filter){.near = &(struct geo_point){48, 2}}), 0);
}

TEST(a_registered_unit_loses_its_location_and_stays_until_it_leaves)
{
    keep_for(HOUR);
    register_client(ANNA);
    report(ANNA, (struct location){.position = AT(48, 2)});
    world_wait(2 * HOUR);
    assert_int_equal(count_found((struct location_filter){0}), 0);
    assert_int_equal(units_count(world.core->units), 1);
    world_wait(DAY);
    assert_int_equal(units_count(world.core->units), 0);
}

TEST(a_clock_that_leaps_ahead_does_not_empty_history)
{
    keep_for(DAY);
    report(ANNA, (struct location){.position = AT(48, 2)});
    world.now += 400 * DAY;
    world_wait(HOUR);
    assert_int_equal(fake_store_count(world.store, ENTRY_REPORT), 1);
}

TEST(erasure_leaves_nothing_of_one_user_and_all_of_another)
{
    put_user(
        (struct user){ANNA, STRINGS(CLARA), .rights = &(struct user_rights){.subscribe = true}});
    put_member_list(world.core->groups, "fire", STRINGS(CLARA, BORIS));
    set_label((struct label_change){.ids = STRINGS(ANNA), .temporary = "Pump"});
    register_client(ANNA);
    subscribe(USER(ANNA), (struct subscription){.callback = "two:"});
    one.mood = LISTENER_HANGS;
    subscribe(SERVER, (struct subscription){0});
    report(BORIS, (struct location){.position = AT(1, 2)});
    report(ANNA, (struct location){.position = AT(2, 2), .ue = "one", .emergency = true});
    report(ANNA, (struct location){.position = AT(3, 2), .ue = "two"});

    assert_int_equal(erase(SERVER, CLARA), STATUS_FORBIDDEN);
    struct report on_its_way = {{.position = AT(4, 2), .emergency = true}};
    reports_submit(world.core->reports, as(USER(ANNA)), &on_its_way, 1);
    assert_int_equal(erase(ADMIN, CLARA), STATUS_OK);

    assert_int_equal(units_count(world.core->units), 1);
    assert_int_equal(fake_store_entry(world.store, 0)->location.position->point.lat, 1);
    assert_null(fake_store_entry(world.store, 1));
    STRINGS_FOR_EACH (collection, STRINGS("users", "labels", "registrations", "emergencies"))
        assert_int_equal(fake_store_count_records(world.store, collection), 0);
    assert_int_equal(fake_store_count_records(world.store, "subscriptions"), 1);
    assert_int_equal(memberships_members(world.core->groups, "fire", &one.arena).count, 1);
    listener_recover(&one);
    assert_string_equal(heard(&one), "boris@1");
}

TEST(an_erasure_that_failed_goes_on_and_can_be_repeated)
{
    report(ANNA, (struct location){.position = AT(1, 2)});
    fake_store_set_broken(world.store, true);
    assert_int_equal(erase(ADMIN, ANNA), STATUS_FAILED);
    fake_store_set_broken(world.store, false);
    assert_int_equal(erase(ADMIN, ANNA), STATUS_OK);
    assert_null(fake_store_entry(world.store, 0));
}

TEST(a_number_that_is_used_again_inherits_nothing)
{
    const struct area *stored;
    struct area zone = {"zone",
                        .parts = {&(struct area_part){&(struct geo_point){48, 2}, 1000}, 1}};
    assert_ok(areas_put(world.core->areas, as(ADMIN), &zone, 1, AREA_CREATE, &stored));
    report(ANNA, (struct location){.position = AT(48, 2), .emergency = true, .initial_label = "A"});
    assert_int_equal(erase(ADMIN, ANNA), STATUS_OK);
    world_wait(2 * HOUR);
    subscribe(SERVER, (struct subscription){.events = 1U << EVENT_AREA | 1U << EVENT_EMERGENCY});
    report(BORIS, (struct location){.position = AT(48, 2)});
    assert_int_equal(units_end(world.core->units), 1);
    assert_string_equal(heard(&one), "boris:area-enter");
    assert_null(latest_of(BORIS).label);
    assert_int_equal(history(ADMIN, (struct selection){.ids = STRINGS(BORIS)}).count, 1);
}

TEST(statistics_are_given_while_the_store_does_not_answer)
{
    struct statistics statistics;
    report(ANNA, (struct location){.position = AT(1, 1)});
    assert_ok(statistics_read(world.core, as(SERVER), &statistics));
    for (size_t i = 0; i < 2; i++) {
        struct call *call = as(SERVER);
        assert_int_equal(statistics_read(world.core, call, &statistics), STATUS_PENDING);
        world.now += SECOND;
        core_run(world.core, world.now);
        assert_int_equal(outcome_of(call), STATUS_OK);
        assert_int_equal(statistics.store.oldest_seq, 1);
    }
    world_settle();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LISTENING_TEST(a_silent_unit_goes_with_its_last_report),
        LISTENING_TEST(a_crowd_that_expires_together_goes_within_seconds),
        LISTENING_TEST(a_position_goes_though_reports_without_one_keep_coming),
        LISTENING_TEST(a_registered_unit_loses_its_location_and_stays_until_it_leaves),
        LISTENING_TEST(a_clock_that_leaps_ahead_does_not_empty_history),
        LISTENING_TEST(erasure_leaves_nothing_of_one_user_and_all_of_another),
        LISTENING_TEST(an_erasure_that_failed_goes_on_and_can_be_repeated),
        LISTENING_TEST(a_number_that_is_used_again_inherits_nothing),
        WORLD_TEST(statistics_are_given_while_the_store_does_not_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
