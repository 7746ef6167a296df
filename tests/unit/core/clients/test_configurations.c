#include "core/admin/grants.h"
#include "core/clients/configurations/config_progress.h"
#include "core/clients/configurations/configurations.h"
#include "core/clients/fake_channel.h"
#include "core/feeds/subscriptions.h"

#define CREW "sip:crew@mc.example.org"

#define TRIGGERS(...)                                                                            \
    {                                                                                            \
        (const struct trigger[]){__VA_ARGS__}, COUNT_OF(((const struct trigger[]){__VA_ARGS__})) \
    }
#define EVERY(id, period)            \
    {                                \
        id, TRIGGER_PERIODIC, period \
    }
#define ENTERING(id, lat, lon)                                 \
    {                                                          \
        id, TRIGGER_ENTER_AREA, .area = &(struct trigger_area) \
        {                                                      \
            &(struct geo_point){lat, lon}, 1000, .margin = 50  \
        }                                                      \
    }
#define FOR_ANNA .targets.ids = STRINGS(ANNA)

static const char *configure_as(struct principal who, struct configuration configuration)
{
    const struct configuration *stored;
    assert_ok(configurations_create(world.core->configurations, as(who), &configuration, &stored));
    return stored->id;
}

#define configure(...) configure_as(ADMIN, (struct configuration){__VA_ARGS__})

static void cancel(const char *id)
{
    assert_ok(configurations_cancel(world.core->configurations, as(ADMIN), id));
}

static struct client_configuration sent(void)
{
    return *take(MESSAGE_CONFIGURATION).configuration;
}

static void assert_stopped(void)
{
    struct client_configuration stop = sent();
    assert_int_equal(stop.scope, SCOPE_FULL);
    assert_int_equal(stop.normal.report + stop.normal.triggers.count, 0);
}

static struct unit_progress_page progress_of(const char *id, struct page_request request)
{
    struct unit_progress_page page;
    assert_ok(config_progress_list(world.core, as(ADMIN), id, PROGRESS_ANY, request, &page));
    return page;
}

static void hear_from_many(int count)
{
    for (int i = 0; i < count; i++) {
        struct call *call = as(SERVER);
        const char *id = arena_printf(&call->arena, "sip:%d@mc.example.org", i);
        struct report heard = {{.ids = STRINGS(id), .position = AT(1, 1)},
                               .address = {CHANNEL_SIP, "flow", id}};
        assert_int_equal(reports_submit(world.core->reports, call, &heard, 1), STATUS_PENDING);
    }
    world_wait(SECOND);
}

TEST(merges_then_updates_then_replaces_then_stops)
{
    hear(ANNA, (struct location){.position = AT(1, 1)});
    assert_nothing_sent();
    const char *slow = configure(FOR_ANNA, .normal = {0, 20, TRIGGERS(EVERY("P", 60))});
    struct message first = take(MESSAGE_CONFIGURATION);
    assert_string_equal(first.route, "flow");
    assert_int_equal(first.configuration->scope, SCOPE_FULL);
    assert_int_equal(first.configuration->normal.report, REPORT_POSITION);

    world_wait(SECOND);
    const char *cells = configure(
        FOR_ANNA, .normal = {REPORT_SERVING_CELL, 20, TRIGGERS({"P", TRIGGER_CELL_CHANGE})});
    struct client_configuration merged = sent();
    assert_int_equal(merged.scope, SCOPE_UPDATE);
    assert_int_equal(merged.normal.report, REPORT_POSITION | REPORT_SERVING_CELL);
    assert_int_equal(merged.normal.triggers.count, 1);
    assert_string_equal(merged.normal.triggers.items[0].id, "P-2");

    world_wait(SECOND);
    const char *fast = configure(FOR_ANNA, .normal = {0, 5, TRIGGERS(EVERY("F", 15))});
    merged = sent();
    assert_int_equal(merged.scope, SCOPE_FULL);
    assert_int_equal(merged.normal.min_interval, 5);
    assert_int_equal(merged.normal.triggers.count, 2);
    assert_int_equal(merged.normal.triggers.items[0].seconds, 15);

    hear(ANNA, (struct location){.position = AT(1, 1), .triggers = STRINGS("F")});
    struct strings causes = latest_of(ANNA).configuration_ids;
    assert_int_equal(causes.count, 2);
    assert_true(strings_contain(causes, slow) && strings_contain(causes, fast));
    hear(ANNA, (struct location){.position = AT(1, 1), .triggers = STRINGS("P")});
    assert_string_equal(latest_of(ANNA).configuration_ids.items[0], cells);

    cancel(fast);
    assert_int_equal(sent().normal.triggers.items[0].seconds, 60);
    size_t count;
    assert_ok(configurations_cancel_for(world.core->configurations, as(ADMIN), ANNA, &count));
    assert_int_equal(count, 2);
    assert_stopped();
    world_wait(HOUR);
    assert_nothing_sent();
}

TEST(an_emergency_keeps_the_triggers_of_those_who_gave_none_for_it)
{
    configure(FOR_ANNA, .normal.triggers = TRIGGERS({"D", TRIGGER_DISTANCE, .metres = 100}));
    world_wait(SECOND);
    configure(FOR_ANNA, .normal.triggers = TRIGGERS(EVERY("P", 60)),
              .emergency = &(struct reporting){.triggers = TRIGGERS(EVERY("E", 2))});
    sign_on(ANNA, ANNA, NULL);
    struct triggers urgent = sent().emergency.triggers;
    assert_int_equal(urgent.count, 2);
    assert_string_equal(urgent.items[0].id, "D-2");
    assert_int_equal(urgent.items[1].seconds, 2);
}

static void assert_refused(struct trigger trigger, const char *field)
{
    const struct configuration *stored;
    struct configuration bad = {FOR_ANNA, .normal.triggers = {&trigger, 1}};
    assert_ends(STATUS_INVALID,
                configurations_create(world.core->configurations, as(ADMIN), &bad, &stored));
    assert_string_equal(world.last_call->fault.field, field);
}

TEST(names_the_field_of_a_bad_trigger_and_canonicalises_a_good_one)
{
    assert_refused((struct trigger){0}, "normal.triggers[0].type");
    assert_refused((struct trigger)EVERY("P", 0), "normal.triggers[0].seconds");
    assert_refused((struct trigger){"P", TRIGGER_LOG_ON, 5}, "normal.triggers[0].seconds");
    assert_refused((struct trigger){"P", TRIGGER_ENTER_PLMN, .value = "1"},
                   "normal.triggers[0].value");
    assert_refused((struct trigger){"P", TRIGGER_EXIT_AREA, .area = &(struct trigger_area){0}},
                   "normal.triggers[0].area");
    assert_int_equal(fake_store_count_records(world.store, "configurations"), 0);
    configure(FOR_ANNA, .normal.triggers =
                            TRIGGERS({NULL, TRIGGER_ENTER_TRACKING_AREA, .value = "26201-00a1"}));
    sign_on(ANNA, ANNA, NULL);
    struct trigger canonical_form = sent().normal.triggers.items[0];
    assert_string_equal(canonical_form.id, "enterTrackingArea");
    assert_string_equal(canonical_form.value, "262001-00A1");
}

TEST(follows_membership_exceptions_and_the_owners_rights)
{
    struct user boris = {BORIS, .rights = &(struct user_rights){.configure.groups = STRINGS(CREW)}};
    const struct configuration *stored;
    struct configuration crew = {.targets.groups = STRINGS(CREW),
                                 .normal.triggers = TRIGGERS(EVERY("P", 60))};
    assert_ends(STATUS_FORBIDDEN,
                configurations_create(world.core->configurations, as(USER(BORIS)), &crew, &stored));
    put_user(boris);
    hear(ANNA, (struct location){.position = AT(1, 1)});
    const char *id = configure_as(USER(BORIS), crew);
    assert_nothing_sent();
    assert_ends(STATUS_NOT_FOUND,
                configurations_get(world.core->configurations, as(USER(CLARA)), id, &stored));
    put_member_list(world.core->groups, CREW, STRINGS(ANNA));
    assert_string_equal(sent().requester, BORIS);
    put_user((struct user){BORIS});
    assert_stopped();
    put_user(boris);
    assert_int_equal(sent().normal.triggers.count, 1);
    size_t count;
    assert_ok(configurations_cancel_for(world.core->configurations, as(USER(BORIS)), ANNA, &count));
    assert_stopped();
    assert_string_equal(configurations_peek(world.core->configurations, id)->except.items[0], ANNA);
}

TEST(reaches_a_radio_only_while_its_owners_grant_lasts)
{
    const struct grant aid = {.to.ids = STRINGS(BORIS),
                              .rights.configure.ids = STRINGS(ANNA),
                              .expires_at = world.now + HOUR};
    const struct grant_view *stored;
    bool created;
    assert_ok(grants_put(world.core->grants, as(ADMIN), &aid, &stored, &created));
    hear(ANNA, (struct location){.position = AT(1, 1)});
    configure_as(USER(BORIS), (struct configuration){.targets.ids = STRINGS(ANNA),
                                                     .normal.triggers = TRIGGERS(EVERY("P", 60))});
    assert_string_equal(sent().requester, BORIS);
    world_wait(HOUR);
    assert_stopped();
}

TEST(keeps_to_its_schedule_and_expires)
{
    hear(ANNA, (struct location){.position = AT(1, 1)});
    struct schedule monday_night = {1, 22 * HOUR, 6 * HOUR}; /* it is Monday, 10:00 */
    time_ms midnight = world.now - 10 * HOUR;
    configure(FOR_ANNA, .normal.triggers = TRIGGERS(EVERY("P", 60)),
              .schedules = {&monday_night, 1}, .expires_at = midnight + 7 * DAY + 23 * HOUR);
    world_wait(9 * DAY);
    const time_ms changes[] = {22 * HOUR, 30 * HOUR, 7 * DAY + 22 * HOUR, 7 * DAY + 23 * HOUR};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        struct message message = take(MESSAGE_CONFIGURATION);
        assert_int_equal(message.sent_at, midnight + changes[i]);
        assert_int_equal(message.configuration->normal.triggers.count, i % 2 == 0);
    }
    assert_nothing_sent();
    assert_int_equal(fake_store_count_records(world.store, "configurations"), 0);
}

TEST(backs_off_and_tries_at_once_when_a_client_is_back)
{
    hear(ANNA, (struct location){.position = AT(1, 1)});
    radio.outcome = CLIENT_SILENT;
    time_ms start = world.now;
    const char *id = configure(FOR_ANNA, .normal.triggers = TRIGGERS(EVERY("P", 60)));
    world_wait(MINUTE);
    const time_ms tries[] = {0, 5 * SECOND, 15 * SECOND, 35 * SECOND};
    for (size_t i = 0; i < COUNT_OF(tries); i++)
        assert_int_equal(take(MESSAGE_CONFIGURATION).sent_at, start + tries[i]);
    struct unit_progress delivery = progress_of(id, WHOLE).items[0];
    assert_int_equal(delivery.state, PROGRESS_FAILED);
    assert_int_equal(delivery.attempts, 4);
    assert_string_equal(delivery.cause, "the client did not answer");
    radio.answers = false;
    hear(ANNA, (struct location){.position = AT(1, 1)});
    answer(take(MESSAGE_CONFIGURATION), CLIENT_ACCEPTED, NULL);
    assert_int_equal(progress_of(id, WHOLE).counts.acknowledged, 1);
    world_wait(HOUR);
    assert_nothing_sent();
}

TEST(a_change_during_a_delivery_follows_it_and_registering_starts_afresh)
{
    radio.answers = false;
    sign_on(ANNA, ANNA, NULL);
    cancel(configure(FOR_ANNA, .normal.triggers = TRIGGERS(EVERY("P", 60))));
    struct message first = take(MESSAGE_CONFIGURATION);
    assert_nothing_sent();
    answer(first, CLIENT_ACCEPTED, NULL);
    struct message stop = take(MESSAGE_CONFIGURATION);
    const char *id = configure(FOR_ANNA, .normal.triggers = TRIGGERS(EVERY("P", 30)));
    sign_on(ANNA, ANNA, NULL);
    assert_int_equal(sent().normal.triggers.items[0].seconds, 30);
    answer(stop, CLIENT_ACCEPTED, NULL);
    assert_int_equal(progress_of(id, WHOLE).items[0].state, PROGRESS_PENDING);
}

TEST(paces_a_mass_change_and_repeats_nothing_after_a_restart)
{
    enum { RADIOS = 2000 };
    hear_from_many(RADIOS);
    world.settings.reporting.period = MINUTE;
    configurations_reload(world.core->configurations, world.now);
    world_wait(10);
    assert_in_range(radio.count, 1, RADIOS / 4);
    world_wait(200);
    assert_int_equal(radio.count, RADIOS);
    struct unit_progress_page page =
        progress_of(DEFAULT_CONFIGURATION_ID, (struct page_request){.limit = 1500});
    assert_int_equal(page.counts.acknowledged, RADIOS);
    page = progress_of(DEFAULT_CONFIGURATION_ID, (struct page_request){page.next, 1500});
    assert_int_equal(page.count, 500);
    assert_null(page.next);
    assert_ends(STATUS_CONFLICT, configurations_cancel(world.core->configurations, as(ADMIN),
                                                       DEFAULT_CONFIGURATION_ID));
    radio_restart(MINUTE);
    hear_from_many(RADIOS);
    world_wait(HOUR);
    assert_int_equal(radio.count, RADIOS);
    world.settings.reporting.period = 0;
    radio_restart(MINUTE);
    hear_from_many(RADIOS);
    assert_int_equal(radio.count, 2 * RADIOS);
    world_wait(2 * SECOND);
    world_restart(MINUTE); /* without draining, as in a crash */
    channel_attach(world.core, &radio.channel, world.now);
    hear_from_many(RADIOS);
    assert_int_equal(radio.count, 2 * RADIOS);
}

TEST(retries_to_radios_that_are_off_do_not_hold_up_a_change)
{
    enum { RADIOS = 9000 };
    hear_from_many(RADIOS);
    radio.outcome = CLIENT_SILENT;
    configure(.targets.all = true, .normal.triggers = TRIGGERS(EVERY("P", 60)));
    world_wait(SECOND);
    radio.answers = false;
    world_wait(MINUTE);
    assert_in_range(radio.count, RADIOS + 1, 2 * RADIOS - 1);
    radio.taken = radio.count;
    hear(ANNA, (struct location){.position = AT(1, 1)});
    assert_string_equal(take(MESSAGE_CONFIGURATION).user, ANNA);
}

TEST(a_polygon_is_sent_clockwise_and_once_around)
{
    const struct geo_point anticlockwise[] = {{0, 1}, {0, 2}, {1, 1}, {0, 1}};
    struct trigger_area area = {.corners = {anticlockwise, COUNT_OF(anticlockwise)}};
    configure(FOR_ANNA, .normal.triggers = TRIGGERS({"X", TRIGGER_EXIT_AREA, .area = &area}));
    sign_on(ANNA, ANNA, NULL);
    struct ring corners = sent().normal.triggers.items[0].area->corners;
    assert_int_equal(corners.count, 3);
    const struct geo_point *p = corners.items;
    assert_true((p[1].lon - p[0].lon) * (p[2].lat - p[0].lat) <
                (p[2].lon - p[0].lon) * (p[1].lat - p[0].lat));
}

TEST(the_server_watches_the_areas_that_the_wire_cannot_carry)
{
    configure(FOR_ANNA, .normal.triggers = TRIGGERS(ENTERING("depot", 10, 10)));
    world_wait(SECOND);
    const char *id = configure(FOR_ANNA, .normal.triggers = TRIGGERS(ENTERING("yard", 20, 20)));
    hear(ANNA, (struct location){.position = AT(21, 20)});
    struct triggers triggers = sent().normal.triggers;
    assert_int_equal(triggers.count, 2);
    assert_string_equal(triggers.items[0].id, "depot");
    assert_int_equal(triggers.items[1].type, TRIGGER_PERIODIC);
    const struct {
        double lat;
        size_t fires;
    } track[] = {{20, 1}, {20, 0}, {20.009, 0}, {20, 0}, {20.01, 0}, {20, 1}};
    for (size_t i = 0; i < COUNT_OF(track); i++) {
        hear(ANNA, (struct location){.position = AT(track[i].lat, 20)});
        assert_int_equal(latest_of(ANNA).configuration_ids.count, track[i].fires);
    }
    assert_string_equal(latest_of(ANNA).triggers.items[0], "yard");
    assert_string_equal(latest_of(ANNA).configuration_ids.items[0], id);
    const struct client_configuration *whole;
    assert_ok(configurations_fetch(world.core->configurations, as(USER(ANNA)), NULL, CHANNEL_NONE,
                                   &whole));
    assert_string_equal(whole->normal.triggers.items[1].id, "yard");
    assert_ends(STATUS_FORBIDDEN, configurations_fetch(world.core->configurations, as(USER(BORIS)),
                                                       ANNA, CHANNEL_SIP, &whole));
}

static size_t deliveries_made;

static enum status accept_callback(UNUSED struct courier *courier, UNUSED const char *callback,
                                   UNUSED struct fault *fault)
{
    return STATUS_OK;
}

static void count_delivery(UNUSED struct courier *courier, const struct subscription *subscription,
                           struct delivery *delivery, time_ms now)
{
    assert_string_equal(subscription->secret, "hush");
    deliveries_made++;
    delivery_finish(delivery, NULL, now);
}

TEST(the_callback_hears_the_immediate_report_and_those_that_it_caused)
{
    static struct courier courier = {"test", {0}, 10, accept_callback, count_delivery};
    subscriptions_add_courier(world.core->subscriptions, &courier);
    hear(ANNA, (struct location){.position = AT(1, 1)});
    struct configuration wish = {FOR_ANNA,          .normal.triggers = TRIGGERS(EVERY("P", 60)),
                                 .immediate = true, .callback = "test:",
                                 .secret = "hush",  .dialect = "test"};
    const struct configuration *stored;
    assert_ok(configurations_put(world.core->configurations, as(SERVER), "key", &wish, &stored));
    assert_null(stored->secret);
    take(MESSAGE_CONFIGURATION);
    const struct location reports[] = {{.report_id = take(MESSAGE_QUERY).request_id},
                                       {.triggers = STRINGS("other")},
                                       {.triggers = STRINGS("P")}};
    const size_t expected[] = {1, 1, 2};
    for (size_t i = 0; i < COUNT_OF(reports); i++) {
        hear(ANNA, reports[i]);
        world_wait(SECOND);
        assert_int_equal(deliveries_made, expected[i]);
    }
    assert_ok(configurations_put(world.core->configurations, as(SERVER), "key", &wish, &stored));
    take(MESSAGE_QUERY);
    assert_int_equal(fake_store_count_records(world.store, "configurations"), 1);
    cancel(stored->id);
    assert_int_equal(fake_store_count_records(world.store, "subscriptions"), 0);
}

static void draw_yard(struct area_part part)
{
    const struct area *stored;
    assert_ok(areas_put(world.core->areas, as(ADMIN), &(struct area){"yard", .parts = {&part, 1}},
                        1, AREA_CREATE_OR_REPLACE, &stored));
}

static struct triggers triggers_held(const char *id)
{
    return configurations_peek(world.core->configurations, id)->normal.triggers;
}

TEST(the_triggers_for_a_stored_area_follow_it)
{
    static const struct geo_point centre = {48, 2};
    draw_yard((struct area_part){&centre, 100});
    const char *id = configure(FOR_ANNA, .entering = STRINGS("yard"), .leaving = STRINGS("yard"));
    assert_int_equal(triggers_held(id).count, 2);
    assert_int_equal(triggers_held(id).items[1].type, TRIGGER_EXIT_AREA);

    struct geo_point corners[20];
    for (size_t i = 0; i < COUNT_OF(corners); i++)
        corners[i] = geo_destination(centre, 18.0 * (double)i, 1000);
    draw_yard((struct area_part){.rings = {&(struct ring){corners, COUNT_OF(corners)}, 1}});
    assert_in_range(triggers_held(id).items[0].area->corners.count, 3, OUTLINE_MAX_CORNERS);
    const struct configuration *stored;
    struct configuration another = {FOR_ANNA, .entering = STRINGS("yard")};
    assert_ends(STATUS_INVALID,
                configurations_create(world.core->configurations, as(ADMIN), &another, &stored));

    assert_ok(areas_remove(world.core->areas, as(ADMIN), STRINGS("yard")));
    assert_int_equal(triggers_held(id).count, 0);
}

TEST(an_update_replaces_a_trigger_by_its_id_or_subject_and_keeps_other_areas)
{
    const struct trigger_area depot = {&(struct geo_point){48, 2}, 100};
    const struct trigger_area station = {&(struct geo_point){49, 3}, 100};
    const struct trigger old[] = {
        {"period", TRIGGER_PERIODIC, .seconds = 60},
        {"depot", TRIGGER_ENTER_AREA, .area = &depot},
        {"first", TRIGGER_ENTER_CELL, .value = "001010-0000001"},
        {"second", TRIGGER_ENTER_CELL, .value = "001010-0000002"},
        {"reused", TRIGGER_LOG_ON},
    };
    const struct trigger added[] = {
        {"faster", TRIGGER_PERIODIC, .seconds = 5},
        {"station", TRIGGER_ENTER_AREA, .area = &station},
        {"again", TRIGGER_ENTER_CELL, .value = "001010-0000002"},
        {"reused", TRIGGER_CELL_CHANGE},
    };
    const char *const expected[] = {"depot", "first", "faster", "station", "again", "reused"};
    struct arena arena = {0};
    struct reporting sum = reporting_updated(
        &(struct reporting){REPORT_POSITION, 10, {old, COUNT_OF(old)}},
        &(struct reporting){REPORT_VELOCITY, 0, {added, COUNT_OF(added)}}, &arena);
    assert_int_equal(sum.report, REPORT_POSITION | REPORT_VELOCITY);
    assert_int_equal(sum.min_interval, 10);
    assert_int_equal(sum.triggers.count, COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_string_equal(sum.triggers.items[i].id, expected[i]);
    arena_free(&arena);
}

/* Returns the configuration that the request leaves, or NULL. */
static const struct configuration *request(bool always_has_interval,
                                           struct client_configuration asked)
{
    struct configurations *configurations = world.core->configurations;
    struct call *call = as(SERVER);
    assert_ok(configurations_take_request(
        configurations, call,
        &(struct configuration_request){"key", {FOR_ANNA}, &asked, always_has_interval}));
    return configurations_peek(configurations, configurations_id_of(call, NULL, "key"));
}

TEST(a_clients_request_replaces_or_updates_or_cancels)
{
    const struct client_configuration nothing = {0};
    const struct client_configuration full = {
        SCOPE_FULL, .normal.triggers = TRIGGERS(EVERY("P", 60)),
        .emergency.triggers = TRIGGERS(EVERY("E", 5)), .store_history = true};
    const struct client_configuration update = {
        SCOPE_UPDATE, .normal.triggers = TRIGGERS({"C", TRIGGER_CELL_CHANGE})};
    assert_null(request(false, nothing));
    assert_int_equal(request(false, update)->normal.triggers.count, 1);
    assert_int_equal(request(false, full)->normal.triggers.count, 1);
    const struct configuration *sum = request(false, update);
    assert_int_equal(sum->normal.triggers.count, 2);
    assert_int_equal(sum->emergency->triggers.count, 1);
    assert_true(sum->store_history);

    const struct client_configuration interval = {SCOPE_FULL, .normal.min_interval = 10};
    sum = request(false, interval);
    assert_true(sum->normal.min_interval == 10 && !sum->emergency && !sum->store_history);
    assert_null(request(true, interval));
    assert_non_null(request(true, full));
    assert_null(request(false, nothing));
}

TEST(only_a_user_is_limited_in_how_many_configurations_they_own)
{
    world.settings.limits.subscriptions_per_principal = 1;
    assert_true(configurations_may_own(world.core, &USER(BORIS), 1));
    assert_false(configurations_may_own(world.core, &USER(BORIS), 2));
    assert_true(configurations_may_own(world.core, &SERVER, 2));
    put_user((struct user){BORIS, .rights = &(struct user_rights){.configure.all = true}});
    const struct configuration wish = {FOR_ANNA, .normal.triggers = TRIGGERS(EVERY("P", 60))},
                               *stored;
    configure_as(USER(BORIS), wish);
    assert_ends(STATUS_FORBIDDEN,
                configurations_create(world.core->configurations, as(USER(BORIS)), &wish, &stored));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_update_replaces_a_trigger_by_its_id_or_subject_and_keeps_other_areas),
        RADIO_TEST(a_clients_request_replaces_or_updates_or_cancels),
        RADIO_TEST(only_a_user_is_limited_in_how_many_configurations_they_own),
        RADIO_TEST(merges_then_updates_then_replaces_then_stops),
        RADIO_TEST(an_emergency_keeps_the_triggers_of_those_who_gave_none_for_it),
        RADIO_TEST(names_the_field_of_a_bad_trigger_and_canonicalises_a_good_one),
        RADIO_TEST(follows_membership_exceptions_and_the_owners_rights),
        RADIO_TEST(the_triggers_for_a_stored_area_follow_it),
        RADIO_TEST(reaches_a_radio_only_while_its_owners_grant_lasts),
        RADIO_TEST(keeps_to_its_schedule_and_expires),
        RADIO_TEST(backs_off_and_tries_at_once_when_a_client_is_back),
        RADIO_TEST(a_change_during_a_delivery_follows_it_and_registering_starts_afresh),
        RADIO_TEST(paces_a_mass_change_and_repeats_nothing_after_a_restart),
        RADIO_TEST(retries_to_radios_that_are_off_do_not_hold_up_a_change),
        RADIO_TEST(a_polygon_is_sent_clockwise_and_once_around),
        RADIO_TEST(the_server_watches_the_areas_that_the_wire_cannot_carry),
        RADIO_TEST(the_callback_hears_the_immediate_report_and_those_that_it_caused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
