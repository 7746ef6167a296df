#include "core/feeds/listener.h"

#include <string.h>

#define assert_heard(listener, text) assert_string_equal(heard(&(listener)), text)

static void move(const char *id, double lat)
{
    report(id, (struct location){.position = AT(lat, 2)});
}

static void lose_fix(const char *id)
{
    report(id, (struct location){.position = AT(0, 0)});
}

static struct subscription_state state_of(const char *id)
{
    struct subscription_view view;
    assert_ok(subscriptions_get(world.core->subscriptions, as(ADMIN), id, &view));
    return view.state;
}

static void let_subscribe(const char *id, struct targets over)
{
    put_user((struct user){id, .rights = &(struct user_rights){over, .subscribe = true}});
}

TEST(the_current_locations_come_first)
{
    move(ANNA, 1);
    move(BORIS, 2);
    move(ANNA, 3);
    subscribe(SERVER, (struct subscription){0});
    subscribe(SERVER, (struct subscription){.callback = "two:", .without_current = true});
    move(BORIS, 4);
    assert_heard(one, "boris@2 anna@3 boris@4");
    assert_true(one.events[1].current && !one.events[2].current);
    assert_heard(two, "boris@4");
}

TEST(targets_follow_membership)
{
    put_member_list(world.core->groups, "fire", STRINGS(ANNA));
    subscribe(SERVER, (struct subscription){.targets.groups = STRINGS("fire")});
    move(ANNA, 1);
    move(BORIS, 2);
    put_member_list(world.core->groups, "fire", STRINGS(BORIS));
    move(ANNA, 3);
    move(BORIS, 4);
    assert_heard(one, "anna@1 boris@4");
}

TEST(an_interval_sends_the_newest_and_thins_no_other_event)
{
    subscribe(SERVER, (struct subscription){.min_interval = MINUTE,
                                            .events = 1U << EVENT_LOCATION | 1U << EVENT_LABEL});
    move(ANNA, 1);
    move(ANNA, 2);
    set_label((struct label_change){.ids = STRINGS(ANNA), .temporary = "A"});
    set_label((struct label_change){.ids = STRINGS(ANNA), .temporary = "B"});
    move(ANNA, 3);
    report(ANNA, (struct location){.position = AT(9, 2), .measured_at = world.now - HOUR});
    assert_heard(one, "anna@1");
    world_wait(MINUTE);
    assert_heard(one, "anna:label anna:label anna@3");
}

TEST(an_interval_does_not_hold_back_an_emergency)
{
    subscribe(SERVER, (struct subscription){.min_interval = HOUR});
    move(ANNA, 1);
    report(ANNA, (struct location){.position = AT(2, 2), .emergency = true});
    assert_heard(one, "anna@1 anna@2 anna:emergency-start");
    world_wait(HOUR);
    assert_heard(one, "");
}

TEST(a_late_report_is_history_unless_it_is_an_emergency)
{
    move(ANNA, 1);
    subscribe(SERVER, (struct subscription){.events = 1U << EVENT_LOCATION});
    subscribe(SERVER, (struct subscription){.events = 1U << EVENT_HISTORY, .callback = "two:"});
    report(ANNA, (struct location){.position = AT(2, 2), .measured_at = world.now - HOUR});
    assert_heard(one, "anna@1");
    assert_heard(two, "anna:history");
    report(ANNA,
           (struct location){.emergency = true, .measured_at = world.now - DAY, .uploaded = true});
    assert_heard(one, "anna:history");
}

TEST(a_dead_subscriber_delays_nobody_and_misses_nothing)
{
    enum { REPORTS = 9000 };
    one.mood = LISTENER_HANGS;
    const char *id = subscribe(SERVER, (struct subscription){0});
    subscribe(SERVER, (struct subscription){.callback = "two:"});
    for (int i = 0; i < REPORTS; i++)
        move(ANNA, 1);
    assert_int_equal(two.count, REPORTS);
    assert_int_equal(state_of(id).backlog, REPORTS);
    listener_recover(&one);
    assert_int_equal(one.count, REPORTS);
    for (int i = 0; i < REPORTS; i++)
        assert_int_equal(one.events[i].seq, two.events[i].seq);
    assert_int_equal(state_of(id).backlog, 0);
}

TEST(failures_back_off_and_show)
{
    one.mood = LISTENER_REFUSES;
    const char *id = subscribe(SERVER, (struct subscription){0});
    move(ANNA, 1);
    world_wait(2 * MINUTE);
    assert_in_range(one.attempts, 12, 24);
    assert_string_equal(state_of(id).last_error, "down");
    assert_int_equal(state_of(id).last_success_at, 0);

    one.retry_after = 5 * MINUTE;
    world_wait(15 * SECOND);
    listener_recover(&one);
    assert_heard(one, "");
    world_wait(5 * MINUTE);
    assert_heard(one, "anna@1");
    assert_true(state_of(id).last_success_at > state_of(id).last_error_at);
}

TEST(an_emergency_overtakes_a_backlog_also_after_a_restart)
{
    for (int restarts = 0; restarts < 2; restarts++) {
        struct listener *listener = restarts ? &two : &one;
        listener->mood = LISTENER_REFUSES;
        subscribe(SERVER, (struct subscription){.callback = restarts ? "two:" : "one:",
                                                .without_current = true});
        for (int i = 0; i < 30; i++)
            move(ANNA, 1);
        report(restarts ? BORIS : CLARA, (struct location){.emergency = true});
        if (restarts)
            listeners_restart(SECOND);
        listener_recover(listener);
        assert_int_equal(listener->events[0].type, EVENT_EMERGENCY);
        assert_int_equal(listener->count, 32);
    }
}

TEST(a_restart_resumes_where_it_stopped)
{
    subscribe(SERVER, (struct subscription){0});
    move(ANNA, 1);
    world_wait(2 * SECOND);
    one.mood = LISTENER_HANGS;
    move(ANNA, 2);
    move(BORIS, 3);
    listeners_restart(HOUR);
    listener_recover(&one);
    assert_heard(one, "anna@1 anna@2 boris@3");
}

TEST(after_a_crash_subscribers_share_their_reads_of_the_log)
{
    enum { SUBSCRIBERS = 40, REPORTS_BETWEEN = 150 };
    for (int i = 0; i < SUBSCRIBERS; i++) {
        subscribe(SERVER,
                  (struct subscription){.targets.ids = STRINGS(ANNA), .without_current = true});
        for (int k = 0; k < REPORTS_BETWEEN; k++)
            move(BORIS, 1);
    }
    one.mood = LISTENER_REFUSES;
    move(ANNA, 2);
    one.mood = LISTENER_ACCEPTS;
    const size_t reads_before = fake_store_log_reads(world.store);
    listeners_restart(SECOND);
    world_wait(SECOND);
    assert_int_equal(one.count, SUBSCRIBERS);
    /* How many depends on the order of their random IDs. Unshared, each would need at least one. */
    assert_in_range(fake_store_log_reads(world.store) - reads_before, 3, SUBSCRIBERS * 2 / 3);
}

TEST(retention_leaves_a_gap_that_is_told)
{
    one.mood = LISTENER_REFUSES;
    subscribe(SERVER, (struct subscription){0});
    for (int i = 1; i <= 4; i++)
        move(ANNA, i);
    fake_store_drop_before(world.store, 4);
    listener_recover(&one);
    assert_heard(one, ":gap anna@4");
    assert_int_equal(one.events[0].first_lost, 1);
    assert_int_equal(one.events[0].seq, 3);
}

TEST(rights_are_checked_on_delivery)
{
    let_subscribe(CLARA, (struct targets){STRINGS(ANNA, BORIS)});
    one.mood = LISTENER_REFUSES;
    subscribe(USER(CLARA), (struct subscription){0});
    move(ANNA, 1);
    move(BORIS, 2);
    let_subscribe(CLARA, (struct targets){STRINGS(BORIS)});
    listener_recover(&one);
    assert_heard(one, "boris@2");
    put_user((struct user){BORIS, .shares_with = &(struct targets){.all = false}});
    move(BORIS, 3);
    assert_heard(one, "");
}

TEST(it_expires_also_while_we_are_down)
{
    struct subscription_view view;
    const char *id = subscribe(SERVER, (struct subscription){.expires_at = world.now + HOUR});
    listeners_restart(2 * HOUR);
    move(ANNA, 1);
    assert_heard(one, "");
    assert_ends(STATUS_NOT_FOUND,
                subscriptions_get(world.core->subscriptions, as(SERVER), id, &view));
    assert_int_equal(fake_store_count_records(world.store, "cursors"), 0);
}

TEST(a_change_keeps_its_place_and_only_the_owner_may_cancel)
{
    one.mood = LISTENER_REFUSES;
    const char *id = subscribe(SERVER, (struct subscription){0});
    move(ANNA, 1);
    move(ANNA, 2);
    assert_ok(subscriptions_replace(world.core->subscriptions, as(SERVER),
                                    &(struct subscription){id, {.all = true}, .callback = "two:"}));
    assert_heard(two, "anna@1 anna@2");
    assert_ends(STATUS_NOT_FOUND,
                subscriptions_cancel(world.core->subscriptions, as(USER(ANNA)), id));
    assert_ok(subscriptions_cancel(world.core->subscriptions, as(SERVER), id));
    move(ANNA, 3);
    assert_heard(two, "");
}

TEST(a_bad_subscription_names_its_fault)
{
    const struct {
        struct subscription subscription;
        enum status status;
        const char *field;
    } cases[] = {
        {{.callback = "one:"}, STATUS_INVALID, "targets"},
        {{.targets.all = true}, STATUS_INVALID, "callback"},
        {{.targets.all = true, .callback = "ftp://x"}, STATUS_INVALID, "callback"},
        {{.targets.all = true, .callback = "one:outside"}, STATUS_FORBIDDEN, "callback"},
        {{.targets.all = true, .callback = "one:", .expires_at = 1}, STATUS_INVALID, "expiresAt"},
        {{.areas = STRINGS("none"), .callback = "one:"}, STATUS_INVALID, "areas"},
    };
    const char *id;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_ends(cases[i].status, subscriptions_create(world.core->subscriptions, as(SERVER),
                                                          &cases[i].subscription, &id));
        assert_string_equal(world.last_call->fault.field, cases[i].field);
    }
    struct subscription good = {.targets.all = true, .callback = "one:"};
    assert_ends(STATUS_FORBIDDEN,
                subscriptions_create(world.core->subscriptions, as(USER(ANNA)), &good, &id));
    world.settings.limits.subscriptions_per_principal = 1;
    subscribe(SERVER, good);
    assert_ends(STATUS_FORBIDDEN,
                subscriptions_create(world.core->subscriptions, as(SERVER), &good, &id));
}

TEST(a_stream_filters_and_resumes)
{
    move(ANNA, 1);
    move(BORIS, 50);
    struct stream_request request = {.filter.box = &(struct geo_box){0, 0, 10, 10}};
    struct stream *stream = open_stream(&one, SERVER, request);
    move(ANNA, 2);
    assert_heard(one, "anna@1 anna@2");
    stream_close(stream);
    move(ANNA, 3);
    move(BORIS, 51);
    request.resumes = true;
    request.after_seq = one.events[1].resume_after;
    open_stream(&one, SERVER, request);
    assert_heard(one, "anna@3");
}

TEST(a_stream_that_falls_behind_is_told_to_reload)
{
    world.settings.limits.stream_backlog = 5;
    one.mood = LISTENER_HANGS;
    open_stream(&one, SERVER, (struct stream_request){0});
    for (int i = 0; i < 6; i++) {
        assert_false(one.ended);
        move(ANNA, 1);
    }
    assert_true(one.ended && one.ending == STREAM_BEHIND);
}

TEST(a_stream_ends_with_its_right_or_its_token)
{
    let_subscribe(CLARA, (struct targets){STRINGS(ANNA)});
    open_stream(&one, USER(CLARA), (struct stream_request){0});
    let_subscribe(CLARA, (struct targets){STRINGS(ANNA, BORIS)});
    assert_false(one.ended);
    let_subscribe(CLARA, (struct targets){STRINGS(BORIS)});
    assert_true(one.ended && one.ending == STREAM_REVOKED);

    open_stream(&two, (struct principal){ROLE_SERVER, "s", .expires_at = world.now + HOUR},
                (struct stream_request){0});
    world_wait(HOUR);
    assert_true(two.ended && two.ending == STREAM_REVOKED);
}

/* Whatever befalls the subscriber, the disk and the daemon, it gets every report, in order. */
TEST(nothing_is_lost_under_random_mishaps)
{
    uint64_t seed = 5;
    subscribe(SERVER, (struct subscription){0});
    for (int step = 0; step < 3000; step++) {
        uint64_t dice = test_random(&seed) % 100;
        if (dice < 75)
            submit(USER(dice % 2 ? ANNA : BORIS), (struct location){.position = AT(1, 2)});
        else if (dice < 85)
            world_wait((time_ms)(test_random(&seed) % 3000));
        else if (dice < 92 && !one.held)
            one.mood = (enum listener_mood)(test_random(&seed) % 3);
        else if (dice < 95)
            listener_recover(&one);
        else if (dice < 97)
            listeners_restart(SECOND);
        else
            fake_store_set_broken(world.store, dice == 99);
    }
    fake_store_set_broken(world.store, false);
    listener_recover(&one);
    size_t next = 0;
    for (size_t i = 0; i < one.count; i++) {
        const struct log_entry *expected = fake_store_entry(world.store, next);
        assert_true(!expected || one.events[i].seq <= expected->seq);
        next += expected && one.events[i].seq == expected->seq ? 1 : 0;
    }
    assert_int_equal(next, fake_store_count(world.store, ENTRY_REPORT));
    assert_true(next > 1000);
}

TEST(ticks_keep_their_beat_and_those_missed_make_one)
{
    static const time_ms periods[] = {MINUTE, 150 * SECOND};
    subscribe(SERVER, (struct subscription){.periods = {periods, 2}});
    move(ANNA, 1);
    world_wait(150 * SECOND);
    assert_int_equal(one.count, 3);
    assert_true(one.events[0].type == EVENT_TICK && one.events[2].period == periods[1]);
    listeners_restart(20 * SECOND);
    world_wait(10 * SECOND);
    assert_int_equal(one.count, 4);
    one.mood = LISTENER_REFUSES;
    world_wait(HOUR + SECOND);
    one.mood = LISTENER_ACCEPTS;
    world_wait(20 * SECOND);
    assert_int_equal(one.count, 6);
}

TEST(a_subscription_ends_with_its_last_delivery_even_across_a_restart)
{
    const char *id = subscribe(SERVER, (struct subscription){.max_deliveries = 2});
    move(ANNA, 1);
    world_wait(2 * SECOND); /* for the cursor to be saved */
    listeners_restart(SECOND);
    move(ANNA, 2);
    move(ANNA, 3);
    assert_heard(one, "anna@1 anna@2");
    assert_ends(STATUS_NOT_FOUND, subscriptions_cancel(world.core->subscriptions, as(SERVER), id));
}

TEST(a_report_without_a_fix_has_the_position_of_its_time_even_when_replayed)
{
    const enum listener_mood moods[] = {LISTENER_ACCEPTS, LISTENER_HANGS, LISTENER_REFUSES};
    subscribe(SERVER, (struct subscription){.without_current = true});
    for (size_t i = 0; i < COUNT_OF(moods); i++) {
        move(ANNA, 1);
        move(BORIS, 5);
        for (int k = 0; k < 20; k++)
            lose_fix(BORIS);
        heard(&one);
        one.mood = moods[i];
        lose_fix(ANNA);
        lose_fix(BORIS);
        lose_fix(ANNA);
        move(ANNA, 2);
        lose_fix(ANNA);
        move(ANNA, 3);
        move(BORIS, 6);
        lose_fix(BORIS);
        listener_recover(&one);
        assert_heard(one, "anna@1 boris@5 anna@1 anna@2 anna@2 anna@3 boris@6 boris@6");
    }
    one.mood = LISTENER_REFUSES;
    lose_fix(CLARA);
    move(CLARA, 7);
    listeners_restart(0);
    listener_recover(&one);
    assert_heard(one, "clara clara@7");
}

TEST(a_right_that_shrinks_ends_the_streams_under_each_of_its_users_ids)
{
    const struct user_rights rights = {.locate.all = true, .subscribe = true};
    put_user((struct user){ANNA, STRINGS("data"), .rights = &rights});
    open_stream(&one, USER("data"), (struct stream_request){0});
    open_stream(&two, USER(ANNA), (struct stream_request){0});
    put_user((struct user){BORIS});
    put_user((struct user){ANNA, STRINGS("data"), .initial_label = "Desk", .rights = &rights});
    assert_false(one.ended || two.ended);
    put_user((struct user){ANNA, .rights = &rights});
    assert_true(one.ended && !two.ended);
    put_user((struct user){ANNA});
    assert_true(two.ended);
}

static enum status subscribe_to_a_hundred(struct principal who, const char **id)
{
    struct subscription large = {.callback = "one:"};
    for (int i = 0; i < 100; i++)
        strings_add(&large.targets.ids, &one.arena, arena_printf(&one.arena, "sip:%d@x.org", i));
    return subscriptions_create(world.core->subscriptions, as(who), &large, id);
}

TEST(each_principal_has_a_share_of_bytes_and_what_is_stored_still_loads)
{
    const char *first, *id;
    world.settings.limits.subscription_bytes_per_principal = 10000;
    fake_store_set_broken(world.store, true);
    assert_ends(STATUS_FAILED, subscribe_to_a_hundred(SERVER, &id));
    fake_store_set_broken(world.store, false);
    assert_int_equal(subscribe_to_a_hundred(SERVER, &first), STATUS_PENDING);
    assert_ends(STATUS_FORBIDDEN, subscribe_to_a_hundred(SERVER, &id));
    assert_non_null(strstr(world.last_call->fault.text, "subscription_bytes_per_principal"));
    assert_ok(subscribe_to_a_hundred((struct principal){ROLE_SERVER, "other"}, &id));

    world.settings.limits.subscription_bytes_per_principal = 1;
    listeners_restart(SECOND);
    assert_ok(subscribe_to_a_hundred(ADMIN, &id));
    report("sip:7@x.org", (struct location){.position = AT(48, 2)});
    assert_int_equal(one.count, 3);
    world.settings.limits.subscription_bytes_per_principal = 10000;
    assert_ends(STATUS_FORBIDDEN, subscribe_to_a_hundred(SERVER, &id));
    assert_ok(subscriptions_cancel(world.core->subscriptions, as(SERVER), first));
    assert_ok(subscribe_to_a_hundred(SERVER, &id));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LISTENING_TEST(each_principal_has_a_share_of_bytes_and_what_is_stored_still_loads),
        LISTENING_TEST(the_current_locations_come_first),
        LISTENING_TEST(ticks_keep_their_beat_and_those_missed_make_one),
        LISTENING_TEST(a_subscription_ends_with_its_last_delivery_even_across_a_restart),
        LISTENING_TEST(targets_follow_membership),
        LISTENING_TEST(an_interval_sends_the_newest_and_thins_no_other_event),
        LISTENING_TEST(an_interval_does_not_hold_back_an_emergency),
        LISTENING_TEST(a_late_report_is_history_unless_it_is_an_emergency),
        LISTENING_TEST(a_dead_subscriber_delays_nobody_and_misses_nothing),
        LISTENING_TEST(failures_back_off_and_show),
        LISTENING_TEST(an_emergency_overtakes_a_backlog_also_after_a_restart),
        LISTENING_TEST(a_restart_resumes_where_it_stopped),
        LISTENING_TEST(after_a_crash_subscribers_share_their_reads_of_the_log),
        LISTENING_TEST(retention_leaves_a_gap_that_is_told),
        LISTENING_TEST(rights_are_checked_on_delivery),
        LISTENING_TEST(it_expires_also_while_we_are_down),
        LISTENING_TEST(a_change_keeps_its_place_and_only_the_owner_may_cancel),
        LISTENING_TEST(a_bad_subscription_names_its_fault),
        LISTENING_TEST(a_stream_filters_and_resumes),
        LISTENING_TEST(a_stream_that_falls_behind_is_told_to_reload),
        LISTENING_TEST(a_stream_ends_with_its_right_or_its_token),
        LISTENING_TEST(nothing_is_lost_under_random_mishaps),
        LISTENING_TEST(a_report_without_a_fix_has_the_position_of_its_time_even_when_replayed),
        LISTENING_TEST(a_right_that_shrinks_ends_the_streams_under_each_of_its_users_ids),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
