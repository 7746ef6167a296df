/* Imports, expiry and emergencies in large numbers. Work is counted, never timed. */
#include "core/admin/directory_import.h"
#include "core/admin/user_erasure.h"
#include "core/alarms/emergencies.h"
#include "core/areas/areas.h"
#include "core/audit.h"
#include "core/feeds/listener.h"
#include "core/journal.h"
#include "core/users/directory_staging.h"
#include "core/watcher.h"

#include <string.h>

#define RADIO "sip:radio@ims.example.org"

enum { USERS = 3 * CHANGES_PER_PART };

static const char *numbered(size_t number)
{
    return arena_printf(&one.arena, "sip:user%zu@mc.example.org", number);
}

static size_t stored(const char *collection)
{
    return fake_store_count_records(world.store, collection);
}

static uint64_t work_since(uint64_t mark)
{
    return world.core->scheduler.counted - mark;
}

/* The first row is `first`, the last is `last`, and both replace their SIP identities. */
static struct call *begin_import(struct import_row first, struct import_row last)
{
    struct import_row *rows = arena_alloc(&one.arena, USERS * sizeof *rows);
    for (size_t i = 0; i < USERS; i++)
        rows[i].id = numbered(i);
    rows[0] = first;
    rows[USERS - 1] = last;
    struct directory_import *import = arena_alloc(&one.arena, sizeof *import);
    *import = (struct directory_import){COLUMN_SIP_IDENTITIES, {rows, USERS}};
    struct call *call = as(ADMIN);
    assert_int_equal(directory_import(world.core, call, import,
                                      arena_alloc(&one.arena, sizeof(struct import_outcome))),
                     STATUS_PENDING);
    return call;
}

static struct call *begin_plain_import(void)
{
    return begin_import((struct import_row){numbered(0)}, (struct import_row){numbered(USERS)});
}

static void run_until_idle(void)
{
    while (core_run(world.core, world.now) <= world.now)
        ;
}

static void commit(size_t times)
{
    for (size_t i = 0; i < times; i++) {
        world.now += 10;
        run_until_idle();
        assert_true(fake_store_has_write(world.store));
        fake_store_step_write(world.store, world.now);
    }
}

/* Core writes nothing more before it is opened again. */
static void crash(void)
{
    fake_store_set_broken(world.store, true);
    world_wait(10);
    listeners_restart(SECOND);
    fake_store_set_broken(world.store, false);
    world_wait(5 * SECOND);
}

static void an_emergency_is_stored_between_the_commits_of_an_import(UNUSED void **state)
{
    struct call *import = begin_plain_import();
    for (size_t i = 0; i < 3; i++) {
        struct call *alarm = as(USER(numbered(USERS + 1 + i)));
        world.now += 10;
        run_until_idle();
        reports_submit(world.core->reports, alarm, &(struct report){{.emergency = true}}, 1);
        assert_in_range(journal_backlog(world.core->journal), 1, CHANGES_PER_PART + 10);
        commit(2);
        assert_int_equal(outcome_of(alarm), STATUS_OK);
    }
    assert_int_equal(outcome_of(import), STATUS_OK);
    assert_int_equal(stored("users"), USERS);
    assert_int_equal(stored("imports"), 0);
}

static void an_import_that_is_cut_short_is_absent_or_whole(UNUSED void **state)
{
    for (size_t commits = 0; commits <= 3; commits++) {
        struct call *import = begin_plain_import();
        commit(commits);
        crash();
        assert_int_equal(outcome_of(import), commits < 3 ? STATUS_FAILED : STATUS_OK);
        assert_int_equal(stored("users"), commits < 3 ? 0 : USERS);
        assert_int_equal(stored("imports"), 0);
    }
}

static void an_import_outlasts_a_failed_commit_once_it_stands(UNUSED void **state)
{
    begin_plain_import();
    commit(4);
    fake_store_set_broken(world.store, true);
    world_wait(3 * SECOND);
    assert_int_equal(stored("users"), CHANGES_PER_PART);
    fake_store_set_broken(world.store, false);
    world_wait(3 * SECOND);
    assert_int_equal(stored("users"), USERS);
}

/* Either may be restored last, so the radio goes there and back. */
static void a_radio_changes_hands_though_the_import_is_cut_short(UNUSED void **state)
{
    const char *holders[] = {ANNA, BORIS, ANNA};
    put_user((struct user){ANNA, .sip_identities = STRINGS(RADIO)});
    for (size_t i = 1; i < COUNT_OF(holders); i++) {
        for (size_t number = 1; i > 1 && number < USERS - 1; number++)
            directory_remove(world.core->directory, as(ADMIN), numbered(number));
        world_settle();
        begin_import((struct import_row){holders[i], .sip_identities = STRINGS(RADIO)},
                     (struct import_row){holders[i - 1]});
        commit(4);
        crash();
        const struct directory_entry *entry =
            directory_by_sip_identity(world.core->directory, RADIO);
        assert_non_null(entry);
        assert_string_equal(entry->user.id, holders[i]);
    }
}

static void the_directory_takes_no_change_while_an_import_is_stored(UNUSED void **state)
{
    put_user((struct user){ANNA});
    begin_plain_import();
    commit(1);
    const struct user *user;
    bool created;
    size_t erased;
    struct directory *directory = world.core->directory;
    assert_int_equal(directory_put(directory, as(ADMIN), &(struct user){BORIS}, &user, &created),
                     STATUS_BUSY);
    assert_int_equal(directory_remove(directory, as(ADMIN), ANNA), STATUS_BUSY);
    assert_int_equal(user_erase(world.core, as(ADMIN), ANNA, &erased), STATUS_BUSY);
    world_wait(SECOND);
    assert_ok(user_erase(world.core, as(ADMIN), ANNA, &erased));
}

static void a_search_for_named_users_looks_at_no_others(UNUSED void **state)
{
    begin_plain_import();
    world_wait(SECOND);
    struct page page;
    uint64_t mark = world.core->scheduler.counted;
    assert_int_equal(directory_list(world.core->directory, as(ADMIN),
                                    &(struct selection){.ids = STRINGS(numbered(7), ANNA)}, WHOLE,
                                    &page),
                     STATUS_OK);
    assert_int_equal(page.count, 1);
    assert_in_range(work_since(mark), 1, 10);
}

static struct strings first_ids(size_t count)
{
    struct strings ids = {0};
    for (size_t i = 0; i < count; i++)
        strings_add(&ids, &one.arena, numbered(i));
    return ids;
}

static void many_users_are_labelled_in_several_commits(UNUSED void **state)
{
    struct label_results results;
    struct call *call = as(ADMIN);
    labels_configure(world.core, call,
                     &(struct label_change){.ids = first_ids(1700), .temporary = "T"}, &results);
    commit(1);
    assert_int_equal(stored("labels"), LABEL_RULES_PER_COMMIT);
    world_wait(100);
    assert_int_equal(outcome_of(call), STATUS_OK);
    assert_int_equal(stored("labels"), 1700);
    assert_string_equal(results.items[1699].id, numbered(1699));
}

static void a_search_for_the_rules_of_a_user_looks_at_no_others(UNUSED void **state)
{
    set_label((struct label_change){.ids = first_ids(400), .temporary = "T"});
    struct page page;
    uint64_t mark = world.core->scheduler.counted;
    assert_ok(labels_find(world.core, as(ADMIN), STRINGS(numbered(7)), NOBODY, WHOLE, &page));
    assert_int_equal(page.count, 1);
    assert_in_range(work_since(mark), 1, 10);
}

static void many_rules_of_an_erased_user_go_in_several_commits(UNUSED void **state)
{
    for (size_t i = 0; i < 1200; i++)
        set_label((struct label_change){numbered(i), STRINGS(ANNA), "T"});
    size_t erased;
    struct call *call = as(ADMIN);
    user_erase(world.core, call, ANNA, &erased);
    commit(1);
    assert_int_equal(stored("labels"), 1200 - LABEL_RULES_PER_COMMIT);
    assert_int_equal(outcome_of(call), STATUS_PENDING);
    world_wait(100);
    assert_int_equal(outcome_of(call), STATUS_OK);
    assert_int_equal(stored("labels"), 0);
}

static void records_that_expire_together_go_in_several_commits(UNUSED void **state)
{
    struct strings ids = first_ids(1700);
    set_label((struct label_change){
        .ids = ids, .temporary = "T", .timeout = {.known = true, .value = 1}});
    assert_in_range(world.core->timers.count, 1, 100);
    world.now += SECOND;
    commit(1);
    assert_int_equal(stored("labels"), 1200);
    world_wait(100);
    assert_int_equal(stored("labels"), 0);
}

static struct {
    const struct position *position;
    size_t events, copies;
} crossings;

static void note_crossing(UNUSED struct watcher *watcher, const struct log_entry *entry,
                          UNUSED time_ms now)
{
    if (entry->kind != ENTRY_AREA)
        return;
    crossings.events++;
    crossings.copies += entry->location.position != crossings.position;
    crossings.position = entry->location.position;
}

static void the_area_events_of_a_move_share_one_location(UNUSED void **state)
{
    const struct area_part circle = {&(struct geo_point){48, 2}, 1000};
    const struct area *area;
    for (size_t i = 0; i < 20; i++)
        assert_ok(areas_put(world.core->areas, as(ADMIN), &(struct area){.parts = {&circle, 1}}, 1,
                            AREA_CREATE, &area));
    struct watcher watcher = {.stored = note_crossing};
    list_append(&world.core->watchers, &watcher.link);
    report(ANNA, (struct location){.position = AT(48, 2)});
    list_remove(&world.core->watchers, &watcher.link);
    assert_int_equal(crossings.events, 20);
    assert_int_equal(crossings.copies, 1);
}

static void raise_emergencies(size_t first, size_t count)
{
    for (size_t i = first; i < first + count; i++)
        reports_submit(world.core->reports, as(USER(numbered(i))),
                       &(struct report){{.emergency = true}}, 1);
    world_settle();
}

static void a_subscriber_is_told_of_open_emergencies_a_few_at_a_time(UNUSED void **state)
{
    enum { OPEN = 4000 };
    subscribe(SERVER, (struct subscription){.events = 1U << EVENT_EMERGENCY});
    one.mood = LISTENER_REFUSES;
    raise_emergencies(0, OPEN);
    listeners_restart(SECOND);
    assert_in_range(work_since(0), 1, OPEN / 2);
    one.mood = LISTENER_ACCEPTS;
    world_wait(MINUTE);
    assert_int_equal(one.count, OPEN);
    for (size_t i = 1; i < OPEN; i++)
        assert_true(one.events[i - 1].seq < one.events[i].seq);
}

static void unstored_emergencies_are_retried_in_several_commits(UNUSED void **state)
{
    fake_store_set_broken(world.store, true);
    raise_emergencies(0, 1000);
    fake_store_set_broken(world.store, false);
    world.now += SECOND;
    commit(1);
    assert_in_range(stored("emergencies"), 1, 250);
    world_wait(100);
    assert_int_equal(stored("emergencies"), 1000);
}

static void a_page_of_emergencies_looks_at_no_others(UNUSED void **state)
{
    raise_emergencies(0, 500);
    world_restart(SECOND);
    raise_emergencies(500, 500);
    struct page_request request = {.limit = 100};
    const char *last = "";
    for (size_t i = 0; i < 10; i++) {
        struct page page;
        uint64_t mark = world.core->scheduler.counted;
        emergencies_list(world.core->emergencies, as(ADMIN), false, request, &page);
        assert_in_range(work_since(mark), 100, 300);
        assert_int_equal(page.count, 100);
        for (size_t k = 0; k < page.count; k++) {
            const struct emergency *emergency = page.items[k];
            assert_true(strcmp(last, emergency->id) < 0);
            last = emergency->id;
        }
        request.cursor = page.next;
    }
    assert_null(request.cursor);
}

static void room_for_an_emergency_is_made_without_comparing_all_units(UNUSED void **state)
{
    enum { UNITS = 8000 };
    for (size_t i = 0; i < UNITS; i++)
        reports_submit(world.core->reports, as(USER(numbered(i))),
                       &(struct report){{.position = AT(10, 8), .emergency = i < UNITS / 2}}, 1);
    world_settle();
    world.settings.limits.units = 1;
    raise_emergencies(UNITS, 1);
    assert_int_equal(emergencies_count_open(world.core->emergencies), UNITS / 2 + 1);
    uint64_t mark = world.core->scheduler.counted;
    raise_emergencies(UNITS + 1, 1);
    assert_in_range(work_since(mark), 1, UNITS / 32);
    assert_int_equal(units_count(world.core->units), UNITS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LISTENING_TEST(an_emergency_is_stored_between_the_commits_of_an_import),
        LISTENING_TEST(an_import_that_is_cut_short_is_absent_or_whole),
        LISTENING_TEST(an_import_outlasts_a_failed_commit_once_it_stands),
        LISTENING_TEST(a_radio_changes_hands_though_the_import_is_cut_short),
        LISTENING_TEST(the_directory_takes_no_change_while_an_import_is_stored),
        LISTENING_TEST(a_search_for_named_users_looks_at_no_others),
        LISTENING_TEST(many_users_are_labelled_in_several_commits),
        LISTENING_TEST(a_search_for_the_rules_of_a_user_looks_at_no_others),
        LISTENING_TEST(many_rules_of_an_erased_user_go_in_several_commits),
        LISTENING_TEST(unstored_emergencies_are_retried_in_several_commits),
        LISTENING_TEST(the_area_events_of_a_move_share_one_location),
        LISTENING_TEST(a_page_of_emergencies_looks_at_no_others),
        LISTENING_TEST(records_that_expire_together_go_in_several_commits),
        LISTENING_TEST(a_subscriber_is_told_of_open_emergencies_a_few_at_a_time),
        LISTENING_TEST(room_for_an_emergency_is_made_without_comparing_all_units),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
