/* Operations that overlap a commit, and commits that fail or are cut off by a crash. */
#include "core/admin/directory_import.h"
#include "core/admin/keyring.h"
#include "core/admin/tokens.h"
#include "core/admin/user_erasure.h"
#include "core/clients/configurations/configurations.h"
#include "core/clients/registrations.h"
#include "core/feeds/listener.h"

#define RADIO "Radio 0042"
#define ANNA_DATA "sip:anna@data.example.org"
#define ANNA_VIDEO "sip:anna@video.example.org"

#define begin(operation) assert_int_equal(operation, STATUS_PENDING)
#define assert_records(collection, count) \
    assert_int_equal(fake_store_count_records(world.store, collection), count)

static void commit_once(void)
{
    core_run(world.core, world.now);
    assert_true(fake_store_step(world.store, world.now));
}

/* Loses whatever has gathered for the next commit. */
static void crash(void)
{
    core_free(world.core);
    assert_int_equal(
        core_open(&world.core, fake_store_interface(world.store), &world.settings, world.now, NULL),
        STATUS_OK);
}

static void fail_commits(void)
{
    fake_store_set_broken(world.store, true);
    world_settle();
    fake_store_set_broken(world.store, false);
}

/* The transitions of the log's area events or the labels of its label events, in order. */
static const char *logged(enum entry_kind kind)
{
    static const char *const transitions[] = {[TRANSITION_ENTER] = "enter",
                                              [TRANSITION_EXIT] = "exit",
                                              [TRANSITION_ENDED] = "ended",
                                              [TRANSITION_REDRAWN] = "redrawn"};
    const char *text = "";
    const struct log_entry *entry;
    world_wait(5 * SECOND);
    for (size_t i = 0; (entry = fake_store_entry(world.store, i)); i++) {
        if (entry->kind == kind)
            text = arena_printf(&one.arena, "%s%s%s", text, *text ? ", " : "",
                                kind == ENTRY_AREA ? transitions[entry->transition]
                                                   : entry->location.label);
    }
    return text;
}

#define CIRCLE(lat) .parts = {&(struct area_part){&(struct geo_point){lat, 2}, 1000}, 1}

static enum status draw(struct principal who, double lat)
{
    const struct area *stored;
    return areas_put(world.core->areas, as(who), &(struct area){"zone", CIRCLE(lat)}, 1,
                     AREA_CREATE_OR_REPLACE, &stored);
}

static void begin_report(struct location location)
{
    begin(reports_submit(world.core->reports, as(SERVER), &(struct report){location}, 1));
}

static void put_anna_in_the_zone(void)
{
    assert_ok(draw(ADMIN, 48));
    report(ANNA, (struct location){.position = AT(48, 2)});
}

TEST(the_events_of_an_area_are_in_the_commit_that_changes_it)
{
    put_anna_in_the_zone();
    begin(draw(ADMIN, 49));
    commit_once();
    crash();
    assert_string_equal(logged(ENTRY_AREA), "enter, exit, redrawn");
    begin(areas_remove(world.core->areas, as(ADMIN), STRINGS("zone")));
    commit_once();
    crash();
    assert_string_equal(logged(ENTRY_AREA), "enter, exit, redrawn, ended");
}

TEST(a_report_behind_a_redrawing_meets_the_new_border)
{
    put_anna_in_the_zone();
    begin(draw(ADMIN, 49));
    core_run(world.core, world.now);
    begin_report((struct location){.ids = STRINGS(ANNA), .position = AT(49, 2)});
    assert_true(areas_contain(world.core->areas, &ADMIN, "zone", (struct geo_point){48, 2}));
    assert_string_equal(logged(ENTRY_AREA), "enter, exit, redrawn, enter");
}

TEST(an_area_whose_change_failed_keeps_its_border)
{
    put_anna_in_the_zone();
    begin(draw(ADMIN, 49));
    core_run(world.core, world.now);
    begin(areas_remove(world.core->areas, as(ADMIN), STRINGS("zone")));
    fail_commits();
    report(ANNA, (struct location){.position = AT(49, 2)});
    assert_string_equal(logged(ENTRY_AREA), "enter, exit");
}

static enum status move_fence(const char *id, double lat)
{
    return subscriptions_replace(
        world.core->subscriptions, as(SERVER),
        &(struct subscription){id, .callback = "one:", .fences = {&(struct area){CIRCLE(lat)}, 1}});
}

TEST(the_events_of_a_fence_are_in_the_commit_that_moves_it)
{
    const char *id =
        subscribe(SERVER, (struct subscription){.fences = {&(struct area){CIRCLE(48)}, 1}});
    begin(move_fence(id, 50));
    fail_commits();
    report(ANNA, (struct location){.position = AT(48, 2)});
    begin(move_fence(id, 49));
    commit_once();
    crash();
    assert_string_equal(logged(ENTRY_AREA), "enter, exit");
}

static const char *begin_configuration(struct principal who, struct configuration configuration)
{
    const struct configuration *stored;
    configuration.targets.ids = STRINGS(ANNA, BORIS);
    configuration.normal.report = REPORT_POSITION;
    begin(configurations_create(world.core->configurations, as(who), &configuration, &stored));
    return stored->id;
}

static double border_of(const char *id)
{
    return configurations_peek(world.core->configurations, id)
        ->normal.triggers.items[0]
        .area->centre->lat;
}

TEST(a_configuration_follows_its_area_in_the_same_commit)
{
    assert_ok(draw(ADMIN, 48));
    const char *before =
        begin_configuration(ADMIN, (struct configuration){.entering = STRINGS("zone")});
    begin(draw(ADMIN, 49));
    const char *after =
        begin_configuration(ADMIN, (struct configuration){.entering = STRINGS("zone")});
    commit_once();
    crash();
    assert_true(border_of(before) == 49 && border_of(after) == 49);
}

static void begin_label(const char *temporary, struct measure timeout)
{
    static struct label_results results;
    begin(labels_configure(world.core, as(ADMIN),
                           &(struct label_change){NULL, STRINGS(ANNA), temporary, timeout},
                           &results));
}

static void begin_user(struct user user)
{
    const struct user *stored;
    bool created;
    begin(directory_put(world.core->directory, as(ADMIN), &user, &stored, &created));
}

static void change_label_in_every_way(void (*mishap)(void))
{
    put_user((struct user){ANNA, .initial_label = RADIO});
    report(ANNA, (struct location){.position = AT(48, 2)});
    const char *const temporaries[] = {"Pump 1", NULL, "Pump 2"};
    for (size_t i = 0; i < COUNT_OF(temporaries); i++) {
        begin_label(temporaries[i], MEASURE(60));
        commit_once();
        mishap();
        world_wait(5 * SECOND);
    }
    world.now += MINUTE;
    mishap();
    world_wait(5 * SECOND);
    begin_user((struct user){ANNA, .initial_label = "Radio 7"});
    commit_once();
    mishap();
    world_wait(5 * SECOND);
    crash();
    assert_string_equal(logged(ENTRY_LABEL), "Pump 1, " RADIO ", Pump 2, " RADIO ", Radio 7");
}

TEST(label_events_survive_a_failed_commit)
{
    change_label_in_every_way(fail_commits);
}

TEST(label_events_survive_a_crash)
{
    change_label_in_every_way(crash);
}

TEST(a_report_does_not_hide_a_label_event_that_is_owed)
{
    report(ANNA, (struct location){.position = AT(48, 2)});
    begin_label("Pump 1", (struct measure){0});
    const struct call *call = world.last_call;
    commit_once();
    fail_commits();
    begin_report((struct location){.ids = STRINGS(ANNA), .position = AT(49, 2)});
    commit_once();
    crash();
    assert_string_equal(logged(ENTRY_LABEL), "Pump 1");
    assert_int_equal(outcome_of(call), STATUS_OK);
}

TEST(a_subscription_that_is_being_cancelled_cannot_be_replaced)
{
    const char *id = subscribe(SERVER, (struct subscription){0});
    begin(subscriptions_cancel(world.core->subscriptions, as(SERVER), id));
    assert_ends(STATUS_NOT_FOUND, move_fence(id, 48));
    assert_records("subscriptions", 0);
}

TEST(a_subscription_that_is_detached_and_attached_again_starts_afresh)
{
    const struct subscription subscription = {
        "fixed", .targets.all = true, .callback = "one:", .without_current = true, .owner = SERVER};
    subscriptions_attach(world.core->subscriptions, &subscription);
    world_settle();
    report(ANNA, (struct location){.position = AT(48, 2)});
    assert_string_equal(heard(&one), "anna@48");
    subscriptions_detach(world.core->subscriptions, subscription.id);
    subscriptions_attach(world.core->subscriptions, &subscription);
    assert_string_equal(heard(&one), "");
}

TEST(cancelling_for_a_user_reaches_a_pending_configuration)
{
    size_t count;
    const char *id = begin_configuration(ADMIN, (struct configuration){0});
    assert_ok(configurations_cancel_for(world.core->configurations, as(ADMIN), ANNA, &count));
    assert_int_equal(configurations_peek(world.core->configurations, id)->targets.ids.count, 1);
}

TEST(a_group_that_is_being_removed_cannot_be_patched)
{
    put_member_list(world.core->groups, "fire", STRINGS(ANNA));
    begin(memberships_remove(world.core->groups, as(ADMIN), "fire"));
    assert_ends(STATUS_NOT_FOUND, memberships_patch(world.core->groups, as(ADMIN), "fire",
                                                    &(struct member_list_patch){STRINGS(BORIS)}));
    assert_records("groups", 0);
}

TEST(of_two_quick_imports_the_second_decides_the_groups)
{
    struct import_outcome outcome;
    put_user((struct user){ANNA});
    put_member_list(world.core->groups, "fire", STRINGS(ANNA));
    STRINGS_FOR_EACH (group, STRINGS("police", "fire")) {
        struct import_row row = {ANNA, .groups = STRINGS(group)};
        begin(directory_import(world.core, as(ADMIN),
                               &(struct directory_import){COLUMN_GROUPS, {&row, 1}}, &outcome));
    }
    world_settle();
    assert_int_equal(memberships_holding(world.core->groups, ANNA).count, 1);
    assert_string_equal(memberships_holding(world.core->groups, ANNA).items[0], "fire");
}

TEST(a_user_who_is_being_created_can_be_removed)
{
    begin_user((struct user){ANNA, STRINGS(ANNA_DATA)});
    assert_ok(directory_remove(world.core->directory, as(ADMIN), ANNA_DATA));
    assert_records("users", 0);
}

TEST(two_quick_links_add_up)
{
    begin_report((struct location){.ids = STRINGS(ANNA, ANNA_DATA), .position = AT(48, 2)});
    begin_report((struct location){.ids = STRINGS(ANNA, ANNA_VIDEO), .position = AT(48, 2)});
    world_settle();
    STRINGS_FOR_EACH (id, STRINGS(ANNA, ANNA_DATA, ANNA_VIDEO))
        assert_int_equal(latest_of(id).ids.count, 3);
}

static enum status erase(const char *id)
{
    size_t count;
    return user_erase(world.core, as(ADMIN), id, &count);
}

TEST(erasure_takes_pending_records)
{
    const struct token *token;
    const struct registration *registration;
    const char *id;
    bool created;
    struct core *core = world.core;
    put_user((struct user){
        ANNA, .rights = &(struct user_rights){.configure.all = true, .subscribe = true}});
    begin_label("Pump 1", (struct measure){0});
    begin(tokens_create(core->tokens, as(ADMIN),
                        &(struct token){.role = ROLE_USER, ANNA, .digest = "d"}, &token));
    begin(keyring_put(core->keyring, as(ADMIN), &(struct xpk){"0000000a", ANNA, .wrapped = "w"},
                      &created));
    begin(memberships_put(core->groups, as(ADMIN), &(struct member_list){"fire", STRINGS(ANNA)},
                          &created));
    core_run(core, world.now);
    begin(registrations_create(core->registrations, as(USER(ANNA)),
                               &(struct registration){.expires_at = world.now + DAY},
                               &registration));
    begin(subscriptions_create(core->subscriptions, as(USER(ANNA)),
                               &(struct subscription){.targets.all = true, .callback = "one:"},
                               &id));
    begin_configuration(USER(ANNA), (struct configuration){0});
    begin(draw(USER(ANNA), 48));
    assert_ok(erase(ANNA));
    STRINGS_FOR_EACH (collection, STRINGS("users", "labels", "tokens", "keys", "registrations",
                                          "subscriptions", "configurations"))
        assert_records(collection, 0);
    assert_int_equal(memberships_holding(core->groups, ANNA).count, 0);
    assert_int_equal(areas_peek(core->areas, &ADMIN, "zone")->owner.role, ROLE_ADMIN);
    world_wait(MINUTE); /* until the sweep has taken the empty unit of the registration */
    assert_int_equal(units_count(core->units), 0);
}

TEST(erasure_follows_pending_links_and_entries)
{
    report(ANNA_DATA, (struct location){.position = AT(48, 2)});
    begin_user((struct user){ANNA, STRINGS(ANNA_DATA)});
    assert_ok(erase(ANNA));
    begin_report((struct location){.ids = STRINGS(BORIS, CLARA), .position = AT(48, 2)});
    assert_ok(erase(CLARA));
    assert_records("users", 0);
    assert_records("links", 0);
    assert_null(fake_store_entry(world.store, 0));
}

static struct store_callback interrupted;

static void hold_up(UNUSED struct store *store, UNUSED const uint32_t *units, UNUSED size_t count,
                    struct store_callback done)
{
    interrupted = done;
}

/* Anna's records go, and with them what links her IDs. Then the removal of her units fails. */
static void interrupt_erasure(void)
{
    report(ANNA, (struct location){.position = AT(48, 2)});
    report(ANNA_DATA, (struct location){.position = AT(48, 2)});
    put_user((struct user){ANNA, STRINGS(ANNA_DATA)});
    struct store *store = fake_store_interface(world.store);
    const struct store_operations *real = store->operations;
    struct store_operations faulty = *real;
    faulty.erase_units = hold_up;
    store->operations = &faulty;
    assert_ends(STATUS_PENDING, erase(ANNA));
    store->operations = real;
    interrupted.call(interrupted.arg, STATUS_FAILED, world.now);
    assert_int_equal(outcome_of(world.last_call), STATUS_FAILED);
    assert_records("users", 0);
}

TEST(an_interrupted_erasure_is_finished_after_a_restart)
{
    interrupt_erasure();
    crash();
    assert_int_equal(units_count(world.core->units), 0);
    world_settle();
    assert_null(fake_store_entry(world.store, 0));
    assert_records("erasures", 0);
}

TEST(finishing_an_erasure_spares_what_was_reported_since)
{
    interrupt_erasure();
    begin_report((struct location){.ids = STRINGS(ANNA), .position = AT(50, 2)});
    commit_once();
    crash();
    world_settle();
    assert_int_equal(fake_store_count(world.store, ENTRY_REPORT), 1);
    assert_true(latest_of(ANNA).position->point.lat == 50);
}

TEST(an_interrupted_erasure_can_be_repeated_by_any_id)
{
    interrupt_erasure();
    begin_report((struct location){.ids = STRINGS(ANNA), .position = AT(50, 2)});
    assert_ok(erase(ANNA_DATA));
    assert_null(fake_store_entry(world.store, 0));
    assert_records("erasures", 0);
}

TEST(the_records_of_a_unit_go_though_the_first_commit_failed)
{
    const struct area *stored;
    assert_ok(areas_put(world.core->areas, as(ADMIN),
                        &(struct area){"zone", CIRCLE(48), .margin = 500}, 1, AREA_CREATE,
                        &stored));
    report(ANNA, (struct location){.position = AT(48.008, 2)});
    assert_records("straddlings", 1);
    begin(erase(ANNA));
    fail_commits();
    assert_ok(erase(ANNA));
    assert_records("straddlings", 0);
}

TEST(no_subscriber_is_placed_at_a_seq_that_a_crash_would_give_out_again)
{
    const struct location here = {.position = AT(48, 2)};
    report(ANNA, here);
    struct stream *stream = open_stream(&one, ADMIN, (struct stream_request){0});
    fake_store_set_broken(world.store, true);
    assert_int_equal(submit(USER(ANNA), here), STATUS_FAILED);
    assert_int_equal(stream_position(stream), latest_of(ANNA).seq);
    fake_store_set_broken(world.store, false);
}

TEST(an_erasure_fails_with_the_commit_that_was_in_progress_before_it)
{
    put_user((struct user){ANNA});
    begin_report((struct location){.ids = STRINGS(BORIS), .position = AT(48, 2)});
    core_run(world.core, world.now);
    begin(erase(ANNA));
    const struct call *erasure = world.last_call;
    fake_store_set_broken(world.store, true);
    fake_store_step(world.store, world.now);
    fake_store_set_broken(world.store, false);
    world_settle();
    assert_records("users", 1);
    assert_int_equal(outcome_of(erasure), STATUS_FAILED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LISTENING_TEST(the_events_of_an_area_are_in_the_commit_that_changes_it),
        LISTENING_TEST(a_report_behind_a_redrawing_meets_the_new_border),
        LISTENING_TEST(an_area_whose_change_failed_keeps_its_border),
        LISTENING_TEST(the_events_of_a_fence_are_in_the_commit_that_moves_it),
        LISTENING_TEST(a_configuration_follows_its_area_in_the_same_commit),
        LISTENING_TEST(label_events_survive_a_failed_commit),
        LISTENING_TEST(label_events_survive_a_crash),
        LISTENING_TEST(a_report_does_not_hide_a_label_event_that_is_owed),
        LISTENING_TEST(a_subscription_that_is_being_cancelled_cannot_be_replaced),
        LISTENING_TEST(a_subscription_that_is_detached_and_attached_again_starts_afresh),
        LISTENING_TEST(cancelling_for_a_user_reaches_a_pending_configuration),
        LISTENING_TEST(a_group_that_is_being_removed_cannot_be_patched),
        LISTENING_TEST(of_two_quick_imports_the_second_decides_the_groups),
        LISTENING_TEST(a_user_who_is_being_created_can_be_removed),
        LISTENING_TEST(two_quick_links_add_up),
        LISTENING_TEST(erasure_takes_pending_records),
        LISTENING_TEST(erasure_follows_pending_links_and_entries),
        LISTENING_TEST(an_interrupted_erasure_is_finished_after_a_restart),
        LISTENING_TEST(finishing_an_erasure_spares_what_was_reported_since),
        LISTENING_TEST(an_interrupted_erasure_can_be_repeated_by_any_id),
        LISTENING_TEST(the_records_of_a_unit_go_though_the_first_commit_failed),
        LISTENING_TEST(no_subscriber_is_placed_at_a_seq_that_a_crash_would_give_out_again),
        LISTENING_TEST(an_erasure_fails_with_the_commit_that_was_in_progress_before_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
