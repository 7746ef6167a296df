/* What areas cost, and that a change too large for one commit still tells the truth. */
#include "core/areas/areas.h"
#include "core/feeds/listener.h"

#include <string.h>

/* More than a change visits at once. */
enum { CROWD = 400, PACE = 50 };

#define CIRCLE(lat, radius) .parts = {&(struct area_part){&(struct geo_point){lat, 2}, radius}, 1}

static enum status put(struct principal who, struct area area)
{
    const struct area *stored;
    return areas_put(world.core->areas, as(who), &area, 1, AREA_CREATE_OR_REPLACE, &stored);
}

static void stand(size_t member, double lat)
{
    report(arena_printf(&one.arena, "sip:%zu@mc.example.org", member),
           (struct location){.position = AT(lat, 2)});
}

/* From 48 to 49 degrees north. Each member's unit has the member's number. */
static void gather_crowd(size_t count)
{
    world.settings.limits.redraw_events = PACE;
    for (size_t i = 0; i < count; i++)
        stand(i, 48 + (double)i / (double)count);
}

struct tally {
    size_t events, inside;
    bool is_inside[CROWD];
};

/* Of the log's entries and exits, which must alternate for each unit. */
static struct tally tally(void)
{
    struct tally tally = {0};
    const struct log_entry *entry;
    for (size_t i = 0; (entry = fake_store_entry(world.store, i)); i++) {
        if (entry->kind != ENTRY_AREA || entry->unit >= CROWD)
            continue;
        bool enters = entry->transition == TRANSITION_ENTER;
        assert_int_not_equal(tally.is_inside[entry->unit], enters);
        tally.is_inside[entry->unit] = enters;
        tally.inside = enters ? tally.inside + 1 : tally.inside - 1;
        tally.events++;
    }
    return tally;
}

static void assert_log_agrees_with_the_area(void)
{
    world_wait(MINUTE);
    struct tally logged = tally();
    struct location_page page;
    assert_ok(areas_list_inside(world.core->areas, as(ADMIN), "zone", WHOLE, &page));
    assert_int_equal(logged.inside, page.count);
    for (size_t i = 0; i < page.count; i++)
        assert_true(logged.is_inside[strtoul(page.items[i].ids.items[0] + 4, NULL, 10)]);
    assert_int_equal(fake_store_count_records(world.store, "redraws"), 0);
    assert_int_equal(fake_store_count_records(world.store, "redraw-marks"), 0);
}

static uint64_t cost_of_report(double lat)
{
    uint64_t before = world.core->scheduler.counted;
    reports_submit(world.core->reports, as(USER(ANNA)), &(struct report){{.position = AT(lat, 2)}},
                   1);
    uint64_t cost = world.core->scheduler.counted - before;
    world_settle();
    return cost;
}

TEST(a_report_inside_many_areas_judges_only_those_that_it_crosses)
{
    report(ANNA, (struct location){.position = AT(48, 2)});
    for (int i = 0; i < 1000; i++)
        assert_ok(put(SERVER, (struct area){CIRCLE(48, 1000 + i)}));
    assert_in_range(cost_of_report(48.001), 1, 20);
    assert_in_range(cost_of_report(49), 1000, 4000);
}

TEST(each_principal_has_a_share_of_areas_and_fences)
{
    world.settings.limits.areas_per_principal = 2;
    const struct fences fence = {&(struct area){CIRCLE(48, 100)}, 1};
    const char *id = subscribe(SERVER, (struct subscription){.fences = fence});
    assert_ok(put(SERVER, (struct area){"zone", CIRCLE(48, 100)}));
    listeners_restart(SECOND);
    assert_ends(STATUS_FORBIDDEN, put(SERVER, (struct area){CIRCLE(48, 100)}));
    assert_non_null(strstr(world.last_call->fault.text, "areas_per_principal"));
    struct subscription another = {id, .callback = "one:", .fences = fence};
    assert_ends(STATUS_FORBIDDEN, subscriptions_create(world.core->subscriptions, as(SERVER),
                                                       &another, &(const char *){NULL}));
    assert_ok(subscriptions_replace(world.core->subscriptions, as(SERVER), &another));
    assert_ok(put(SERVER, (struct area){"zone", CIRCLE(49, 100)}));
    assert_ok(put((struct principal){ROLE_SERVER, "other"}, (struct area){CIRCLE(48, 100)}));
    for (int i = 0; i < 3; i++)
        assert_ok(put(ADMIN, (struct area){CIRCLE(48, 100)}));
    assert_ok(subscriptions_cancel(world.core->subscriptions, as(SERVER), id));
    assert_ok(put(SERVER, (struct area){CIRCLE(48, 100)}));
}

static void begin_redraw_over_the_crowd(void)
{
    gather_crowd(CROWD);
    assert_ok(put(SERVER, (struct area){"zone", CIRCLE(10, 1000)}));
    assert_ok(put(SERVER, (struct area){"zone", CIRCLE(48, 500000)}));
}

TEST(a_large_redraw_is_paced_and_survives_a_restart)
{
    begin_redraw_over_the_crowd();
    assert_int_equal(tally().events, PACE);
    world_wait(SECOND);
    assert_int_equal(tally().events, 2 * PACE);
    listeners_restart(SECOND);
    assert_log_agrees_with_the_area();
    assert_int_equal(tally().events, CROWD);
}

TEST(a_newer_redraw_replaces_an_unfinished_one)
{
    begin_redraw_over_the_crowd();
    for (int i = 0; i <= 20; i++)
        assert_ok(put(SERVER, (struct area){"zone", CIRCLE(i % 2 ? 48 : 10, 500000)}));
    assert_log_agrees_with_the_area();
    assert_int_equal(tally().events, 2 * PACE);
}

TEST(a_unit_that_crosses_the_border_does_not_wait_for_the_redraw)
{
    begin_redraw_over_the_crowd();
    stand(CROWD - 1, 30);
    stand(CROWD - 1, 48);
    assert_true(tally().is_inside[CROWD - 1]);
    assert_log_agrees_with_the_area();
}

TEST(removing_an_area_ends_its_redraw)
{
    begin_redraw_over_the_crowd();
    assert_ok(areas_remove(world.core->areas, as(SERVER), STRINGS("zone")));
    world_wait(MINUTE);
    assert_int_equal(tally().events, PACE);
    assert_int_equal(fake_store_count_records(world.store, "redraws"), 0);
    assert_int_equal(fake_store_count_records(world.store, "redraw-marks"), 0);
}

TEST(redraws_reports_failures_and_restarts_in_any_order_leave_the_log_true)
{
    begin_redraw_over_the_crowd();
    uint32_t dice = 1;
    for (int i = 0; i < 1500; i++) {
        dice = dice * 1664525 + 1013904223;
        unsigned choice = (dice >> 8) % 100, member = (dice >> 16) % 20 * 20;
        double lat = 48 + (double)(dice >> 22) / 1024;
        if (choice < 3) {
            finish(put(SERVER, (struct area){"zone", CIRCLE(lat, 30000), .margin = 10000}));
        } else if (choice < 5) {
            fake_store_set_broken(world.store, true);
            put(SERVER, (struct area){"zone", CIRCLE(lat, 50000)});
            world_wait(SECOND);
            fake_store_set_broken(world.store, false);
        } else if (choice < 6) {
            listeners_restart(SECOND);
        } else if (choice < 12) {
            world_wait(SECOND);
        } else {
            stand(member, lat);
        }
    }
    assert_log_agrees_with_the_area();
}

TEST(a_fence_that_jumps_over_a_crowd_leaves_the_events_to_a_task)
{
    gather_crowd(CROWD);
    const struct area around = {CIRCLE(0, 500000), .around = ANNA};
    subscribe(SERVER, (struct subscription){.fences = {&around, 1}});
    cost_of_report(48);
    assert_in_range(tally().events, 1, PACE);
    listeners_restart(SECOND);
    world_wait(MINUTE);
    assert_int_equal(tally().inside, CROWD);

    /* Those deep inside both circles are not looked at. */
    assert_in_range(cost_of_report(48.01), 0, 20);
    cost_of_report(10);
    listeners_restart(SECOND);
    cost_of_report(44.0036); /* the border is then at 48.5 degrees */
    world_wait(MINUTE);
    assert_in_range(tally().inside, CROWD / 2, CROWD / 2 + 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LISTENING_TEST(a_report_inside_many_areas_judges_only_those_that_it_crosses),
        LISTENING_TEST(each_principal_has_a_share_of_areas_and_fences),
        LISTENING_TEST(a_large_redraw_is_paced_and_survives_a_restart),
        LISTENING_TEST(a_newer_redraw_replaces_an_unfinished_one),
        LISTENING_TEST(a_unit_that_crosses_the_border_does_not_wait_for_the_redraw),
        LISTENING_TEST(removing_an_area_ends_its_redraw),
        LISTENING_TEST(redraws_reports_failures_and_restarts_in_any_order_leave_the_log_true),
        LISTENING_TEST(a_fence_that_jumps_over_a_crowd_leaves_the_events_to_a_task),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
