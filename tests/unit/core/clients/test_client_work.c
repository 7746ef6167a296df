/* Asking and configuring many clients takes many short turns, and leaves room for other callers. */
#include "core/clients/configurations/config_progress.h"
#include "core/clients/configurations/config_push.h"
#include "core/clients/configurations/configurations.h"
#include "core/clients/fake_channel.h"
#include "core/clients/requests/history_requests.h"
#include "core/clients/requests/location_requests.h"
#include "core/clients/requests/target_units.h"
#include "core/journal.h"

#include <string.h>

#define CREW "sip:crew@mc.example.org"
#define FOR_CREW .targets.groups = STRINGS(CREW)

/* A turn does at least one unit of work for each unit, and so gets through less than half. */
enum { FLEET = 3 * TURN_BUDGET };

static const struct trigger every_minute = {"P", TRIGGER_PERIODIC, 60};
static size_t results;

static void count_result(UNUSED struct call *call, UNUSED const struct request_result *result)
{
    results++;
}

static void add_crew(size_t count)
{
    struct arena *arena = &as(SERVER)->arena;
    struct strings ids = {0};
    for (size_t i = 0; i < count; i++) {
        strings_add(&ids, arena, arena_printf(arena, "sip:%zu@mc.example.org", i));
        hear(ids.items[i], (struct location){.position = AT(1, 1)});
    }
    put_member_list(world.core->groups, CREW, ids);
    world_wait(MINUTE);
    results = 0;
}

static void take_turn(void)
{
    core_run(world.core, world.now);
}

/* Until the call has ended. Returns the most results that one turn gave. */
static size_t most_results_in_a_turn(const struct call *call)
{
    size_t most = 0;
    while (outcome_of(call) == STATUS_PENDING) {
        size_t before = results;
        take_turn();
        most = MAX_OF(most, results - before);
    }
    return most;
}

static struct call *begin_asking(struct principal who, struct location_request request)
{
    struct call *call = as(who);
    struct request_answer *answer = arena_alloc(&call->arena, sizeof *answer);
    answer->each = count_result;
    assert_int_equal(location_requests_make(world.core->location_requests, call, &request, answer),
                     STATUS_PENDING);
    return call;
}

TEST(results_come_in_slices_and_another_caller_does_not_wait_for_them)
{
    add_crew(FLEET);
    struct call *large =
        begin_asking(ADMIN, (struct location_request){FOR_CREW, .stored_only = true});
    take_turn();
    struct call *small =
        begin_asking(SERVER, (struct location_request){.targets.ids = STRINGS(ANNA)});
    take_turn();
    assert_int_equal(outcome_of(small), STATUS_OK);
    assert_in_range(most_results_in_a_turn(large), 1, TURN_BUDGET);
    assert_int_equal(results, FLEET + 1);

    large = begin_asking(ADMIN, (struct location_request){FOR_CREW});
    world_settle();
    world.now += 5 * SECOND;
    assert_in_range(most_results_in_a_turn(large), 1, TURN_BUDGET);
    assert_int_equal(results, 2 * FLEET + 1);
}

static uint64_t work_of_asking(struct targets targets)
{
    uint64_t before = world.core->scheduler.counted;
    begin_asking(ADMIN, (struct location_request){targets, .stored_only = true});
    world_settle();
    return world.core->scheduler.counted - before;
}

TEST(further_names_cost_the_same_however_many_units_there_are)
{
    struct arena *arena = &as(SERVER)->arena;
    struct targets many = {0};
    for (size_t i = 0; i < 100; i++) {
        strings_add(&many.groups, arena, CREW);
        strings_add(&many.aliases, arena, arena_printf(arena, "sip:alias%zu@b", i));
    }
    const struct targets two = {.groups = STRINGS(CREW), .aliases = STRINGS("sip:alias@b")};
    add_crew(1);
    uint64_t further_names = work_of_asking(many) - work_of_asking(two);
    add_crew(TURN_BUDGET);
    assert_int_equal(work_of_asking(many) - work_of_asking(two), further_names);
}

TEST(a_request_whose_caller_has_gone_asks_nobody)
{
    add_crew(3);
    struct call *call = begin_asking(ADMIN, (struct location_request){FOR_CREW});
    call->abandoned = true;
    world_settle();
    assert_int_equal(outcome_of(call), STATUS_BUSY);
    assert_nothing_sent();
}

TEST(one_user_cannot_take_the_room_of_all_requests)
{
    enum { CREW_SIZE = 1000 };
    const struct location_request request = {FOR_CREW};
    add_crew(CREW_SIZE);
    put_user((struct user){ANNA, .rights = &(struct user_rights){.locate.all = true}});
    for (size_t i = 0; i < 2 * MOST_TARGET_UNITS / CREW_SIZE; i++)
        begin_asking(USER(ANNA), request);
    world_settle();
    struct request_answer answer = {0};
    struct location_requests *requests = world.core->location_requests;
    assert_ends(STATUS_BUSY, location_requests_make(requests, as(USER(ANNA)), &request, &answer));
    struct call *other = begin_asking(SERVER, request);
    world_wait(5 * SECOND);
    assert_int_equal(outcome_of(other), STATUS_OK);
    struct call *later = begin_asking(USER(ANNA), request);
    world_wait(5 * SECOND);
    assert_int_equal(outcome_of(later), STATUS_OK);
}

static size_t count_in_state(const struct history_request *request, enum transfer_state state)
{
    size_t count = 0;
    for (size_t i = 0; i < request->transfers.count; i++)
        count += request->transfers.items[i].state == state;
    return count;
}

TEST(a_history_request_is_made_and_cancelled_in_slices)
{
    struct history_requests *requests = world.core->history_requests;
    const struct history_request *made;
    struct page page;
    add_crew(FLEET);
    struct call *call = as(ADMIN);
    assert_int_equal(
        history_requests_create(requests, call, &(struct history_request){FOR_CREW}, &made),
        STATUS_PENDING);
    take_turn();
    assert_int_equal(outcome_of(call), STATUS_PENDING);
    assert_ok(history_requests_list(requests, as(ADMIN), WHOLE, &page));
    assert_int_equal(page.count, 0);
    assert_int_equal(outcome_of(call), STATUS_OK);
    assert_int_equal(made->transfers.count, FLEET);

    enum status status = history_requests_cancel(requests, as(ADMIN), made->id);
    take_turn();
    assert_in_range(count_in_state(made, TRANSFER_CANCELLED), 1, TURN_BUDGET);
    assert_ok(status);
    assert_int_equal(count_in_state(made, TRANSFER_CANCELLED), FLEET);
}

/* Returns once it is stored, without letting core settle. */
static const char *begin_configuring(struct targets targets)
{
    const struct configuration wanted = {.targets = targets, .normal.triggers = {&every_minute, 1}};
    const struct configuration *stored;
    struct call *call = as(ADMIN);
    assert_int_equal(configurations_create(world.core->configurations, call, &wanted, &stored),
                     STATUS_PENDING);
    while (outcome_of(call) == STATUS_PENDING) {
        world.now = MAX_OF(world.now, MIN_OF(core_run(world.core, world.now), world.now + 1));
        fake_store_step(world.store, world.now);
    }
    return stored->id;
}

static void assert_is_marked_in_slices(struct targets targets)
{
    const char *id = begin_configuring(targets);
    struct unit_progress_page page;
    struct call *listing = as(ADMIN);
    assert_int_equal(config_progress_list(world.core, listing, id, PROGRESS_ANY, WHOLE, &page),
                     STATUS_PENDING);
    take_turn();
    assert_int_equal(outcome_of(listing), STATUS_PENDING);
    for (bool busy = true; busy;) {
        uint64_t before = world.core->scheduler.counted;
        busy = core_run(world.core, world.now) <= world.now;
        /* The members of a group are copied in one piece. */
        assert_in_range(world.core->scheduler.counted - before, 0, FLEET + 2 * TURN_BUDGET);
    }
    assert_int_equal(page.counts.pending + page.counts.acknowledged, FLEET);
    world_wait(MINUTE);
    assert_int_equal(radio.count, FLEET);
}

TEST(a_configuration_for_a_group_is_pending_for_each_member_from_the_start)
{
    add_crew(FLEET);
    assert_is_marked_in_slices((struct targets){.groups = STRINGS(CREW)});
}

TEST(a_configuration_for_all_is_pending_for_each_unit_from_the_start)
{
    add_crew(FLEET);
    assert_is_marked_in_slices((struct targets){.all = true});
}

TEST(a_large_change_marks_its_units_after_it_is_stored)
{
    add_crew(FLEET);
    const struct targets both[] = {{.groups = STRINGS(CREW)}, {.all = true}};
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        begin_configuring(both[i]);
        size_t marked = 0;
        for (uint32_t number = 0; number < FLEET; number++)
            marked += config_push_of(world.core->config_push, units_at(world.core->units, number))
                          ->queues != 0;
        assert_in_range(marked, 0, TURN_BUDGET);
        world_wait(MINUTE);
        assert_int_equal(radio.count, (i + 1) * FLEET);
    }
}

TEST(reviews_are_counted_by_the_configurations_that_apply)
{
    enum { CREW_SIZE = 300, CONFIGURATIONS = 100 };
    add_crew(CREW_SIZE);
    for (size_t i = 0; i < CONFIGURATIONS; i++)
        begin_configuring((struct targets){.groups = STRINGS(CREW)});
    world_wait(MINUTE);
    begin_configuring((struct targets){.all = true});
    size_t turns = 0;
    while (core_run(world.core, world.now) <= world.now)
        turns++;
    assert_true(turns >= CREW_SIZE * CONFIGURATIONS / (2 * TURN_BUDGET));
}

TEST(a_page_of_large_configurations_ends_early_and_none_is_missed)
{
    struct arena *arena = &as(SERVER)->arena;
    struct targets targets = {0};
    for (size_t i = 0; i < 10000; i++)
        strings_add(&targets.ids, arena, arena_printf(arena, "sip:%zu@b", i));
    for (size_t i = 0; i < 3; i++)
        begin_configuring(targets);
    struct configurations *configurations = world.core->configurations;
    const struct configuration_filter filter = {.target = "sip:7@b"};
    struct page page;
    assert_ok(configurations_list(configurations, as(ADMIN), filter, WHOLE, &page));
    assert_int_equal(page.count, 2);
    assert_ok(configurations_list(configurations, as(ADMIN), filter,
                                  (struct page_request){page.next, 10}, &page));
    assert_int_equal(page.count, 1);
    assert_null(page.next);
}

/* The listing must look at `most` registrations at most. */
static struct page list_registrations(struct principal who, const char *user,
                                      struct page_request request, size_t most)
{
    struct page page;
    uint64_t before = world.core->scheduler.counted;
    assert_int_equal(registrations_list(world.core->registrations, as(who), user, request, &page),
                     STATUS_OK);
    assert_in_range(world.core->scheduler.counted - before, page.count, most);
    return page;
}

TEST(a_page_of_registrations_looks_at_few_more_than_it_holds)
{
    enum { RADIOS = 1000, LIMIT = 7 };
    struct arena *arena = &as(SERVER)->arena;
    for (size_t i = 0; i < RADIOS; i++) {
        const char *id = arena_printf(arena, "sip:%zu@b", i);
        sign_on(id, id, NULL);
    }
    sign_on(ANNA, "sip:7@b", NULL);
    assert_int_equal(list_registrations(ADMIN, "sip:7@b", WHOLE, 10).count, 0);
    assert_int_equal(list_registrations(ADMIN, ANNA, WHOLE, 10).count, 1);
    assert_int_equal(list_registrations(USER(ANNA), NULL, WHOLE, 10).count, 1);
    assert_int_equal(list_registrations(USER(BORIS), ANNA, WHOLE, 10).count, 0);
    struct page page = {0};
    size_t listed = 0;
    do {
        page = list_registrations(ADMIN, NULL, (struct page_request){page.next, LIMIT}, 50);
        listed += page.count;
    } while (page.next);
    assert_int_equal(listed, RADIOS);
}

TEST(a_long_list_is_read_in_slices_as_it_was_at_the_start)
{
    add_crew(FLEET);
    struct call *call = as(SERVER);
    struct page page;
    assert_int_equal(member_lists_get(world.core, world.core->groups, call, CREW, &page),
                     STATUS_PENDING);
    take_turn();
    assert_int_equal(outcome_of(call), STATUS_PENDING);
    assert_ok(memberships_remove(world.core->groups, as(SERVER), CREW));
    assert_int_equal(outcome_of(call), STATUS_OK);
    const struct member_list crew = *(const struct member_list *)page.items[0];
    assert_int_equal(crew.members.count, FLEET);
    for (size_t i = 1; i < FLEET; i++)
        assert_true(strcmp(crew.members.items[i - 1], crew.members.items[i]) < 0);
}

TEST(replacing_a_list_writes_only_what_changes)
{
    struct memberships *groups = world.core->groups;
    const struct member_list both = {CREW, STRINGS(ANNA, BORIS)}, one = {CREW, STRINGS(ANNA)};
    bool created;
    add_crew(100);
    const struct member_list same = member_list_of(SERVER, groups, CREW);
    memberships_put(groups, as(SERVER), &same, &created);
    assert_in_range(journal_backlog(world.core->journal), 1, 2);

    put_member_list(groups, CREW, both.members);
    memberships_put(groups, as(SERVER), &one, &created);
    assert_ok(memberships_put(groups, as(SERVER), &both, &created));
    assert_int_equal(member_list_of(SERVER, groups, CREW).members.count, 2);
}

TEST(one_server_cannot_make_all_history_requests)
{
    const struct history_request request = {.targets.ids = STRINGS(ANNA), .action = HISTORY_STATUS};
    struct history_requests *requests = world.core->history_requests;
    const struct history_request *made;
    for (size_t i = 0; i < 8000; i++)
        assert_ok(history_requests_create(requests, as(SERVER), &request, &made));
    assert_ends(STATUS_BUSY, history_requests_create(requests, as(SERVER), &request, &made));
    assert_ok(history_requests_create(requests, as(ADMIN), &request, &made));
    world_wait(2 * HOUR);
    assert_ok(history_requests_create(requests, as(SERVER), &request, &made));
}

TEST(finding_the_units_of_a_configuration_is_counted_in_slices)
{
    struct arena *arena = &as(SERVER)->arena;
    struct configuration asked = {.normal.triggers = {&every_minute, 1}};
    for (size_t i = 0; i < FLEET; i++)
        strings_add(&asked.targets.ids, arena, arena_printf(arena, "sip:%zu@b", i));
    const struct configuration *made;
    assert_ok(configurations_create(world.core->configurations, as(ADMIN), &asked, &made));
    struct call *call = as(ADMIN);
    struct unit_progress_page page;
    config_progress_list(world.core, call, made->id, PROGRESS_ANY, WHOLE, &page);
    take_turn();
    assert_int_equal(outcome_of(call), STATUS_PENDING);
    world_settle();
    assert_int_equal(outcome_of(call), STATUS_OK);
}

TEST(a_target_leaves_large_configurations_over_several_commits)
{
    struct arena *arena = &as(SERVER)->arena;
    struct configurations *configurations = world.core->configurations;
    struct configuration asked = {.normal.triggers = {&every_minute, 1}};
    for (size_t i = 0; i < 1000; i++)
        strings_add(&asked.targets.ids, arena, arena_printf(arena, "sip:%zu@b", i));
    const struct configuration *made;
    for (size_t i = 0; i < 25; i++)
        assert_ok(configurations_create(configurations, as(ADMIN), &asked, &made));
    size_t count;
    enum status status = configurations_cancel_for(configurations, as(ADMIN), "sip:1@b", &count);
    assert_in_range(journal_backlog(world.core->journal), 1, 11);
    assert_ok(status);
    assert_int_equal(count, 25);
    assert_ok(configurations_cancel_for(configurations, as(ADMIN), "sip:1@b", &count));
    assert_int_equal(count, 0);
    fake_store_set_broken(world.store, true);
    assert_ends(STATUS_FAILED,
                configurations_cancel_for(configurations, as(ADMIN), "sip:2@b", &count));
    fake_store_set_broken(world.store, false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(results_come_in_slices_and_another_caller_does_not_wait_for_them),
        RADIO_TEST(further_names_cost_the_same_however_many_units_there_are),
        RADIO_TEST(a_request_whose_caller_has_gone_asks_nobody),
        RADIO_TEST(one_user_cannot_take_the_room_of_all_requests),
        RADIO_TEST(a_history_request_is_made_and_cancelled_in_slices),
        RADIO_TEST(a_configuration_for_a_group_is_pending_for_each_member_from_the_start),
        RADIO_TEST(a_configuration_for_all_is_pending_for_each_unit_from_the_start),
        RADIO_TEST(a_large_change_marks_its_units_after_it_is_stored),
        RADIO_TEST(reviews_are_counted_by_the_configurations_that_apply),
        RADIO_TEST(a_page_of_large_configurations_ends_early_and_none_is_missed),
        RADIO_TEST(a_page_of_registrations_looks_at_few_more_than_it_holds),
        RADIO_TEST(a_long_list_is_read_in_slices_as_it_was_at_the_start),
        RADIO_TEST(replacing_a_list_writes_only_what_changes),
        RADIO_TEST(one_server_cannot_make_all_history_requests),
        RADIO_TEST(finding_the_units_of_a_configuration_is_counted_in_slices),
        RADIO_TEST(a_target_leaves_large_configurations_over_several_commits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
