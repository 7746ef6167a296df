/* TS 23.280 10.9.3.10. */
#include "core/world.h"

#define RADIO "Radio 0042"
#define CARRYING_RADIO ((struct location){.initial_label = RADIO, .position = AT(48, 2)})

static size_t events(void)
{
    return fake_store_count(world.store, ENTRY_LABEL);
}

static size_t count_rules(struct principal who, struct strings ids, struct strings names)
{
    struct page page;
    assert_int_equal(labels_find(world.core, as(who), ids, names, WHOLE, &page), STATUS_OK);
    return page.count;
}

TEST(the_most_specific_rule_wins)
{
    report(ANNA, CARRYING_RADIO);
    set_label((struct label_change){RADIO, STRINGS(ANNA), "both"});
    set_label((struct label_change){NULL, STRINGS(ANNA), "ids"});
    set_label((struct label_change){RADIO, {0}, "label"});
    set_label((struct label_change){"Radio 7", STRINGS(ANNA), "other"});
    assert_string_equal(latest_of(ANNA).label, "both");
    set_label((struct label_change){RADIO, STRINGS(ANNA)});
    assert_string_equal(latest_of(ANNA).label, "ids");
    set_label((struct label_change){NULL, STRINGS(ANNA)});
    assert_string_equal(latest_of(ANNA).label, "label");
    set_label((struct label_change){RADIO});
    assert_string_equal(latest_of(ANNA).label, RADIO);
    assert_int_equal(events(), 4);
}

TEST(history_keeps_the_label_in_force_on_receipt)
{
    set_label((struct label_change){RADIO, {0}, "Pump 1"});
    report(ANNA, CARRYING_RADIO);
    set_label((struct label_change){RADIO, {0}, "Pump 2"});
    struct location_page page = history(ADMIN, (struct selection){.labels = STRINGS("Pump 1")});
    assert_int_equal(page.count, 1);
    assert_string_equal(page.items[0].initial_label, RADIO);
    assert_int_equal(find(ADMIN, (struct location_filter){.who.labels = STRINGS("Pump 1")}).count,
                     0);
    assert_int_equal(find(ADMIN, (struct location_filter){.who.labels = STRINGS("Pump 2")}).count,
                     1);
    assert_int_equal(find(ADMIN, (struct location_filter){.who.labels = STRINGS(RADIO)}).count, 1);
}

TEST(the_directory_labels_a_report_that_carries_none)
{
    report(ANNA, (struct location){.position = AT(48, 2)});
    put_user((struct user){ANNA, .initial_label = "Radio 7"});
    set_label((struct label_change){"Radio 7", {0}, "Pump 1"});
    assert_string_equal(latest_of(ANNA).label, "Pump 1");
    assert_int_equal(events(), 2);
    report(ANNA, CARRYING_RADIO);
    assert_string_equal(latest_of(ANNA).label, RADIO);
}

TEST(the_timeout_runs_while_the_daemon_is_down)
{
    report(ANNA, CARRYING_RADIO);
    set_label((struct label_change){RADIO, {0}, "Pump 1", MEASURE(3600)});
    world_restart(HOUR - 1);
    assert_string_equal(latest_of(ANNA).label, "Pump 1");
    world_restart(1);
    assert_string_equal(latest_of(ANNA).label, RADIO);
    world_settle();
    assert_int_equal(events(), 2);
    assert_int_equal(fake_store_count_records(world.store, "labels"), 0);
}

TEST(expiry_spares_a_rule_that_is_being_replaced)
{
    struct label_results results;
    set_label((struct label_change){RADIO, {0}, "Pump 1", MEASURE(1)});
    labels_configure(world.core, as(ADMIN), &(struct label_change){RADIO, {0}, "Pump 2"}, &results);
    world.now += SECOND;
    world_wait(MINUTE);
    report(ANNA, CARRYING_RADIO);
    assert_string_equal(latest_of(ANNA).label, "Pump 2");
}

TEST(a_report_that_overlaps_a_change_is_followed_by_an_event)
{
    struct label_results results;
    labels_configure(world.core, as(ADMIN), &(struct label_change){RADIO, {0}, "Pump 1"}, &results);
    core_run(world.core, world.now);
    report(ANNA, CARRYING_RADIO);
    assert_string_equal(fake_store_entry(world.store, 0)->location.label, RADIO);
    assert_string_equal(fake_store_entry(world.store, 1)->location.label, "Pump 1");
    assert_int_equal(events(), 1);
}

TEST(rules_are_found_by_id_and_by_either_label)
{
    report(CLARA, CARRYING_RADIO);
    set_label((struct label_change){NULL, STRINGS(ANNA, BORIS), "Crew"});
    set_label((struct label_change){RADIO, {0}, "Pump 1"});
    assert_int_equal(count_rules(ADMIN, STRINGS(ANNA), (struct strings){0}), 1);
    assert_int_equal(count_rules(ADMIN, STRINGS(CLARA), (struct strings){0}), 1);
    assert_int_equal(count_rules(ADMIN, (struct strings){0}, STRINGS("Crew")), 2);
    assert_int_equal(count_rules(ADMIN, (struct strings){0}, STRINGS(RADIO, "crew")), 1);
}

TEST(each_id_has_its_own_status)
{
    put_user((struct user){CLARA, .rights = &(struct user_rights){.label.ids = STRINGS(ANNA)}});
    set_label((struct label_change){NULL, STRINGS(BORIS), "Secret"});
    struct label_results results;
    assert_ok(labels_configure(world.core, as(USER(CLARA)),
                               &(struct label_change){NULL, STRINGS(ANNA, BORIS), "Crew"},
                               &results));
    assert_int_equal(results.items[0].status, STATUS_OK);
    assert_int_equal(results.items[1].status, STATUS_FORBIDDEN);
    assert_int_equal(count_rules(USER(CLARA), (struct strings){0}, (struct strings){0}), 1);
    assert_ok(labels_configure(world.core, as(USER(CLARA)),
                               &(struct label_change){RADIO, {0}, "Crew"}, &results));
    assert_int_equal(results.items[0].status, STATUS_NOT_FOUND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(the_most_specific_rule_wins),
        WORLD_TEST(history_keeps_the_label_in_force_on_receipt),
        WORLD_TEST(the_directory_labels_a_report_that_carries_none),
        WORLD_TEST(the_timeout_runs_while_the_daemon_is_down),
        WORLD_TEST(expiry_spares_a_rule_that_is_being_replaced),
        WORLD_TEST(a_report_that_overlaps_a_change_is_followed_by_an_event),
        WORLD_TEST(rules_are_found_by_id_and_by_either_label),
        WORLD_TEST(each_id_has_its_own_status),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
