/* What a query costs when it names much, or finds much. Work is counted, never timed. */
#include "base/name_set.h"
#include "core/admin/directory_import.h"
#include "core/admin/user_erasure.h"
#include "core/clients/requests/location_requests.h"
#include "core/units/range_search.h"
#include "core/world.h"

#define GROUP "sip:fire@mc.example.org"
#define ALIAS "sip:chief@mc.example.org"

static struct arena *arena(void)
{
    return &as(ADMIN)->arena;
}

static struct strings numbered(const char *prefix, size_t count)
{
    struct arena *texts = arena();
    struct strings names = {0};
    for (size_t i = 0; i < count; i++)
        strings_add(&names, texts, arena_printf(texts, "%s%zu@mc.example.org", prefix, i));
    return names;
}

static struct strings repeated(const char *name, size_t count)
{
    struct arena *texts = arena();
    struct strings names = {0};
    for (size_t i = 0; i < count; i++)
        strings_add(&names, texts, name);
    return names;
}

/* Each reports once, 11 m north of the one before. */
static struct strings add_fleet(size_t count, const char *label)
{
    struct strings ids = numbered("sip:radio", count);
    for (size_t i = 0; i < count; i++)
        report(ids.items[i],
               (struct location){.initial_label = label, .position = AT(50 + (double)i / 1e4, 8)});
    return ids;
}

static uint64_t work_since(uint64_t *mark)
{
    uint64_t before = *mark;
    *mark = world.core->scheduler.counted;
    return *mark - before;
}

/* The work of a query and of history. These, and a location request, must find `count` units. */
static uint64_t work_of_asking(struct selection who, size_t count)
{
    uint64_t mark = world.core->scheduler.counted;
    assert_int_equal(find(ADMIN, (struct location_filter){who}).count, count);
    assert_int_equal(history(ADMIN, who).count, count);
    uint64_t work = work_since(&mark);
    struct targets targets = selection_targets(&who);
    struct location_request request = {targets, .stored_only = true};
    struct request_answer answer = {0};
    if (!targets_are_empty(&targets))
        assert_ok(
            location_requests_make(world.core->location_requests, as(ADMIN), &request, &answer));
    size_t with_unit = 0;
    for (size_t i = 0; i < answer.count; i++)
        with_unit += answer.results[i].ue != NULL;
    assert_int_equal(with_unit, targets_are_empty(&targets) ? 0 : count);
    return work;
}

static void a_group_named_often_is_expanded_once(UNUSED void **state)
{
    put_member_list(world.core->groups, GROUP, add_fleet(50, NULL));
    uint64_t once = work_of_asking((struct selection){.groups = STRINGS(GROUP)}, 50);
    assert_true(once >= 50);
    assert_int_equal(work_of_asking((struct selection){.groups = repeated(GROUP, 1000)}, 50), once);
}

static void many_aliases_or_labels_take_one_pass(UNUSED void **state)
{
    add_fleet(20, "other");
    struct strings names = numbered("sip:name", 2000), single = {&names.items[1234], 1};
    report(ANNA, (struct location){.aliases = single, .initial_label = single.items[0]});
    uint64_t by_alias = work_of_asking((struct selection){.aliases = single}, 1);
    uint64_t by_label = work_of_asking((struct selection){.labels = single}, 1);
    assert_true(by_alias > 0 && by_label > 0);
    assert_int_equal(work_of_asking((struct selection){.aliases = names}, 1), by_alias);
    assert_int_equal(work_of_asking((struct selection){.labels = names}, 1), by_label);
}

static void a_unit_with_many_aliases_is_found_by_each(UNUSED void **state)
{
    struct strings names = numbered("sip:name", 8);
    report(ANNA, (struct location){.aliases = names, .initial_label = "E1", .emergency = true});
    STRINGS_FOR_EACH (name, names)
        work_of_asking((struct selection){.aliases = STRINGS(name)}, 1);
    work_of_asking((struct selection){.aliases = STRINGS(ALIAS)}, 0);
    assert_int_equal(find(ADMIN, (struct location_filter){.emergency = EMERGENCY_ONLY}).count, 1);
}

/* Anna may see her own history. Hers are the oldest reports with the label. */
static void hide_reports(size_t hidden)
{
    put_user((struct user){ANNA, .rights = &(struct user_rights){.history.ids = STRINGS(ANNA)}});
    for (int i = 0; i < 2; i++) {
        report(ANNA, (struct location){.initial_label = "E1", .position = AT(40 + i, 8)});
        world_wait(SECOND);
    }
    add_fleet(hidden, "E1");
}

static struct call *ask_for_one(const char *cursor, struct location_page *page)
{
    struct call *call = as(USER(ANNA));
    assert_int_equal(history_find(world.core, call,
                                  &(struct history_filter){.who.labels = STRINGS("E1")},
                                  (struct page_request){cursor, 1}, page),
                     STATUS_PENDING);
    return call;
}

static size_t reads_until_answered(const struct call *call)
{
    size_t reads = 0;
    while (outcome_of(call) == STATUS_PENDING) {
        reads += fake_store_has_reads(world.store);
        fake_store_step_reads(world.store, world.now);
        core_run(world.core, world.now);
    }
    return reads;
}

static void assert_pages_past_hidden_reports(size_t hidden, size_t reads)
{
    hide_reports(hidden);
    struct location_page first, second;
    assert_int_equal(reads_until_answered(ask_for_one(NULL, &first)), reads);
    assert_int_equal(first.count, 1);
    assert_true(first.items[0].position->point.lat == 41);
    assert_int_equal(reads_until_answered(ask_for_one(first.next, &second)), 1);
    assert_int_equal(second.count, 1);
    assert_true(second.items[0].position->point.lat == 40);
    assert_null(second.next);
}

static void a_few_hidden_reports_take_two_reads(UNUSED void **state)
{
    assert_pages_past_hidden_reports(10, 2);
}

static void many_hidden_reports_take_three_reads(UNUSED void **state)
{
    assert_pages_past_hidden_reports(3000, 3);
}

static void a_long_past_from_before_joining_takes_three_reads(UNUSED void **state)
{
    const struct user_rights rights = {.history.groups = STRINGS("fire"),
                                       .history_since_joining = true};
    put_user((struct user){CLARA, .rights = &rights});
    for (int i = 0; i < 1000; i++)
        report(ANNA, (struct location){.position = AT(1, 8)});
    world_wait(SECOND);
    put_member_list(world.core->groups, "fire", STRINGS(ANNA));
    report(ANNA, (struct location){.position = AT(2, 8)});
    for (int ascending = 0; ascending < 2; ascending++) {
        const struct history_filter filter = {.who.ids = STRINGS(ANNA), .ascending = ascending};
        struct call *call = as(USER(CLARA));
        struct location_page page;
        history_find(world.core, call, &filter, (struct page_request){.limit = 1}, &page);
        assert_int_equal(reads_until_answered(call), 3);
        assert_int_equal(page.count, 1);
        assert_true(page.items[0].position->point.lat == 2);
        assert_null(page.next);
    }
}

static void history_ends_when_its_caller_goes_or_the_server_stops(UNUSED void **state)
{
    hide_reports(300);
    struct location_page page;
    struct call *call = ask_for_one(NULL, &page);
    call->abandoned = true;
    assert_int_equal(reads_until_answered(call), 1);
    assert_int_equal(outcome_of(call), STATUS_BUSY);

    call = ask_for_one(NULL, &page);
    while (scheduler_is_idle(&world.core->scheduler))
        fake_store_step_reads(world.store, world.now);
    core_drain(world.core, world.now);
    assert_int_equal(reads_until_answered(call), 0);
    assert_string_equal(call->fault.text, "the server is stopping");
}

/* Runs core until the call is finished, and returns the most work that one turn did. */
static uint64_t longest_turn(const struct call *call)
{
    uint64_t mark = world.core->scheduler.counted, longest = 0;
    while (outcome_of(call) == STATUS_PENDING) {
        core_run(world.core, world.now);
        uint64_t work = work_since(&mark);
        longest = MAX_OF(longest, work);
        fake_store_step(world.store, world.now);
    }
    return longest;
}

static struct {
    struct call call;
    struct location_search *search;
    struct location_page page;
    double lats[12000]; /* of all that were found */
    size_t count;
    enum status status;
} list;

static void on_list_page(struct call *call, enum status status)
{
    for (size_t i = 0; status == STATUS_OK && i < list.page.count; i++)
        list.lats[list.count++] = list.page.items[i].position->point.lat;
    list.status = status == STATUS_OK && list.page.next
                      ? location_search_next(list.search, call, 100, &list.page)
                      : status;
}

static void begin_list(struct principal who, struct location_filter filter)
{
    list.call = (struct call){who, world.now, .done = on_list_page};
    list.count = 0;
    struct page_request all = {.limit = SIZE_MAX};
    assert_int_equal(location_search_new(world.core, &list.call, &filter, all, &list.search),
                     STATUS_OK);
    list.status = location_search_next(list.search, &list.call, 100, &list.page);
}

/* Returns all the work, of which no turn may do much. */
static uint64_t finish_list(void)
{
    uint64_t mark = world.core->scheduler.counted, start = mark;
    while (list.status == STATUS_PENDING) {
        core_run(world.core, world.now);
        assert_in_range(work_since(&mark), 0, 2 * TURN_BUDGET);
    }
    location_search_free(list.search);
    arena_free(&list.call.arena);
    return mark - start;
}

static void a_large_group_is_looked_up_once_and_in_slices(UNUSED void **state)
{
    enum { FLEET = 6000 };
    put_member_list(world.core->groups, GROUP, add_fleet(FLEET, NULL));
    struct location_filter filter = {.who.groups = STRINGS(GROUP)};
    begin_list(ADMIN, filter);
    assert_in_range(finish_list(), FLEET, 8 * FLEET);
    assert_int_equal(list.count, FLEET);

    begin_list(USER(ANNA), filter);
    finish_list();
    assert_int_equal(list.count, 0);

    begin_list(ADMIN, filter);
    list.call.abandoned = true;
    assert_in_range(finish_list(), 1, 2 * SLICE_BUDGET);
    assert_int_equal(list.status, STATUS_BUSY);

    uint64_t mark = world.core->scheduler.counted;
    struct call *call = as(ADMIN);
    history_find(world.core, call, &(struct history_filter){filter.who},
                 (struct page_request){.limit = 1}, &list.page);
    assert_in_range(work_since(&mark), 0, SLICE_BUDGET);
    assert_in_range(longest_turn(call), 1, TURN_BUDGET + SLICE_BUDGET);
    assert_int_equal(list.page.count, 1);
}

static void a_walk_misses_no_member_who_stays(UNUSED void **state)
{
    struct strings ids = numbered("sip:radio", 50);
    put_member_list(world.core->groups, GROUP, ids);
    struct arena *texts = arena();
    struct name_set met = {0};
    struct target_walk walk = target_walk_begin(&(struct targets){.groups = STRINGS(GROUP)}, texts);
    size_t gone = 0;
    for (const char *id; (id = target_walk_next(&walk, world.core));) {
        name_set_add(&met, texts, id);
        if (gone < 20)
            assert_ok(
                memberships_patch(world.core->groups, as(ADMIN), GROUP,
                                  &(struct member_list_patch){.remove = {&ids.items[gone++], 1}}));
    }
    struct strings names = name_set_take(&met);
    for (size_t i = gone; i < ids.count; i++)
        assert_true(strings_contain(names, ids.items[i]));
}

static void a_long_list_by_distance_is_sliced_and_has_each_unit_once(UNUSED void **state)
{
    enum { FLEET = 11000 };
    struct strings ids = add_fleet(FLEET, NULL);
    struct location_filter filter = {.near = &(struct geo_point){60, 8}};
    begin_list(ADMIN, filter);
    finish_list();
    assert_int_equal(list.count, FLEET);
    for (size_t i = 1; i < FLEET; i++)
        assert_true(list.lats[i] < list.lats[i - 1]);

    world_wait(SECOND);
    begin_list(ADMIN, filter);
    while (list.count == 0)
        core_run(world.core, world.now);
    reports_submit(world.core->reports, as(USER(ids.items[0])),
                   &(struct report){{.position = AT(60, 8)}}, 1);
    reports_submit(world.core->reports, as(USER(ids.items[FLEET - 1])),
                   &(struct report){{.position = AT(40, 8)}}, 1);
    for (int commits = 0; commits < 2; commits++) {
        core_run(world.core, world.now);
        fake_store_step(world.store, world.now);
    }
    finish_list();
    assert_int_equal(list.count, FLEET);
    assert_true(list.lats[10000] == 60 && list.lats[FLEET - 1] > 50);

    filter.max_age = MEASURE(0);
    world_wait(SECOND);
    begin_list(ADMIN, filter);
    finish_list();
    assert_int_equal(list.count, 0);
}

static void a_page_of_large_groups_ends_early(UNUSED void **state)
{
    struct strings ids = numbered("sip:radio", 4000), groups = numbered("sip:group", 3);
    STRINGS_FOR_EACH (group, groups)
        put_member_list(world.core->groups, group, ids);
    struct page page;
    assert_ok(member_lists_find(world.core, world.core->groups, as(ADMIN), (struct strings){0},
                                WHOLE, &page));
    assert_int_equal(page.count, 2);
    assert_ok(member_lists_find(world.core, world.core->groups, as(ADMIN), (struct strings){0},
                                (struct page_request){page.next, 10}, &page));
    assert_int_equal(page.count, 1);
    assert_null(page.next);
}

static void a_large_group_is_removed_in_small_commits(UNUSED void **state)
{
    put_member_list(world.core->groups, "fire", numbered("sip:radio", 4500));
    struct call *call = as(SERVER);
    assert_int_equal(memberships_remove(world.core->groups, call, "fire"), STATUS_PENDING);
    core_run(world.core, world.now += SECOND);
    fake_store_step(world.store, world.now);
    assert_int_equal(memberships_count(world.core->groups, "fire"), 3500);
    world_wait(SECOND);
    assert_int_equal(outcome_of(call), STATUS_OK);
    assert_int_equal(fake_store_count_records(world.store, "groups"), 0);
}

static struct {
    struct call call;
    struct range_search *search;
    struct location_page page;
    struct table seen;
    struct arena *arena;
    double last_lat;
    bool done;
} range;

static void on_range_page(UNUSED struct call *call, enum status status)
{
    assert_int_equal(status, STATUS_OK);
    for (size_t i = 0; i < range.page.count; i++) {
        const struct location *location = &range.page.items[i];
        if (range.seen.count < RANGE_NEAREST_FIRST)
            assert_true(location->position->point.lat < range.last_lat);
        range.last_lat = location->position->point.lat;
        const char *id = arena_strdup(range.arena, location->ids.items[0]);
        assert_null(table_put(&range.seen, arena_memdup(range.arena, &id, sizeof id)));
    }
    range.done = !range.page.next;
    if (!range.done)
        range_search_next(range.search, &range.page);
}

static void a_wide_range_is_sliced_and_outlasts_changes(UNUSED void **state)
{
    enum { FLEET = 9000 };
    struct strings ids = add_fleet(FLEET, NULL);
    range.call = (struct call){SERVER, world.now, .done = on_range_page};
    range.arena = arena();
    range.last_lat = 90;
    assert_int_equal(range_search_around(world.core, &range.call,
                                         (struct circle_range){{51, 8}, 200000}, &range.search),
                     STATUS_OK);
    range_search_next(range.search, &range.page);
    uint64_t mark = world.core->scheduler.counted;
    while (range.seen.count == 0) {
        core_run(world.core, world.now);
        assert_true(work_since(&mark) < 2 * (uint64_t)TURN_BUDGET);
    }
    world.now += SECOND;
    size_t erased;
    user_erase(world.core, as(ADMIN), ids.items[0], &erased);
    reports_submit(world.core->reports, as(USER(ids.items[1])),
                   &(struct report){{.position = AT(10, 8)}}, 1);
    while (!range.done) {
        core_run(world.core, world.now);
        fake_store_step(world.store, world.now);
    }
    assert_int_equal(range.seen.count, FLEET - 2);
    assert_null(table_get(&range.seen, ids.items[1]));
    range_search_free(range.search);
    table_free(&range.seen, NULL);
}

static void a_label_rule_touches_only_the_units_that_carry_its_label(UNUSED void **state)
{
    struct strings labels = numbered("label", 50);
    STRINGS_FOR_EACH (label, labels)
        report(ANNA, (struct location){.ue = label, .initial_label = label});
    uint64_t mark = world.core->scheduler.counted;
    STRINGS_FOR_EACH (label, labels)
        set_label((struct label_change){.initial = label, .ids = STRINGS(ANNA), .temporary = "T"});
    assert_in_range(work_since(&mark), labels.count, 4 * labels.count);
    assert_int_equal(find(ADMIN, (struct location_filter){.who.labels = STRINGS("T")}).count, 50);
    size_t erased;
    assert_ok(user_erase(world.core, as(ADMIN), ANNA, &erased));
    assert_int_equal(fake_store_count_records(world.store, "labels"), 0);
}

static struct call *begin_import(size_t count)
{
    struct strings ids = numbered("sip:user", count);
    struct call *call = as(ADMIN);
    struct import_row *rows = arena_alloc(&call->arena, count * sizeof *rows);
    for (size_t i = 0; i < count; i++)
        rows[i].id = ids.items[i];
    struct directory_import *import = arena_alloc(&call->arena, sizeof *import);
    *import = (struct directory_import){.rows = {rows, count}};
    assert_int_equal(directory_import(world.core, call, import,
                                      arena_alloc(&call->arena, sizeof(struct import_outcome))),
                     STATUS_PENDING);
    return call;
}

static void an_import_is_sliced(UNUSED void **state)
{
    assert_in_range(longest_turn(begin_import(3000)), 1, TURN_BUDGET + SLICE_BUDGET);
    assert_int_equal(fake_store_count_records(world.store, "users"), 3000);
}

/* By a change after each of its turns, by a failed commit, and by a stop. */
static void an_import_that_is_disturbed_leaves_nothing(UNUSED void **state)
{
    for (int turns = 1;; turns++) {
        struct call *call = begin_import(3000);
        for (int i = 0; i < turns; i++)
            core_run(world.core, world.now);
        if (fake_store_has_write(world.store)) {
            assert_true(turns > 5);
            fake_store_set_broken(world.store, true);
            fake_store_step(world.store, world.now);
            fake_store_set_broken(world.store, false);
            assert_int_equal(outcome_of(call), STATUS_FAILED);
            break;
        }
        put_user((struct user){ANNA});
        assert_int_equal(outcome_of(call), STATUS_BUSY);
    }
    struct call *call = begin_import(3000);
    core_drain(world.core, world.now);
    world_settle();
    assert_int_equal(outcome_of(call), STATUS_BUSY);
    assert_int_equal(fake_store_count_records(world.store, "users"), 1);
    assert_null(directory_by_id(world.core->directory, "sip:user0@mc.example.org"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(a_group_named_often_is_expanded_once),
        WORLD_TEST(many_aliases_or_labels_take_one_pass),
        WORLD_TEST(a_unit_with_many_aliases_is_found_by_each),
        WORLD_TEST(a_few_hidden_reports_take_two_reads),
        WORLD_TEST(many_hidden_reports_take_three_reads),
        WORLD_TEST(a_long_past_from_before_joining_takes_three_reads),
        WORLD_TEST(history_ends_when_its_caller_goes_or_the_server_stops),
        WORLD_TEST(a_large_group_is_looked_up_once_and_in_slices),
        WORLD_TEST(a_walk_misses_no_member_who_stays),
        WORLD_TEST(a_long_list_by_distance_is_sliced_and_has_each_unit_once),
        WORLD_TEST(a_page_of_large_groups_ends_early),
        WORLD_TEST(a_large_group_is_removed_in_small_commits),
        WORLD_TEST(a_wide_range_is_sliced_and_outlasts_changes),
        WORLD_TEST(a_label_rule_touches_only_the_units_that_carry_its_label),
        WORLD_TEST(an_import_is_sliced),
        WORLD_TEST(an_import_that_is_disturbed_leaves_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
