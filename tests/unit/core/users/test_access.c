/* API tokens and the audit trail. */
#include "core/admin/audit_search.h"
#include "core/admin/tokens.h"
#include "core/audit.h"
#include "core/world.h"

#include <string.h>

static const struct token *issue(struct token token)
{
    const struct token *stored;
    assert_ok(tokens_create(world.core->tokens, as(ADMIN), &token, &stored));
    return stored;
}

static enum status try_issue(struct principal who, struct token token)
{
    static const struct token *stored;
    return finish(tokens_create(world.core->tokens, as(who), &token, &stored));
}

/* Its role is ROLE_NONE if the token is refused. */
static struct principal holder_of(const char *digest)
{
    struct call *call = as((struct principal){0});
    enum status status = tokens_authenticate(world.core->tokens, call, digest);
    assert_int_equal(status, call->who.role ? STATUS_OK : STATUS_UNAUTHENTICATED);
    return call->who;
}

static struct page search(struct audit_filter filter, struct page_request request)
{
    struct page page;
    assert_ok(audit_search(world.core, as(ADMIN), &filter, request, &page));
    return page;
}

static const struct audit_entry *entry_at(struct page page, size_t index)
{
    assert_true(index < page.count);
    return page.items[index];
}

/* How many events the trail accounts for, listed or counted. */
static int64_t total_of(const char *outcome)
{
    struct page page = search((struct audit_filter){0}, (struct page_request){.limit = 100000});
    int64_t total = 0;
    for (size_t i = 0; i < page.count; i++)
        total += text_equals(entry_at(page, i)->outcome, outcome) ? entry_at(page, i)->count : 0;
    return total;
}

static void refuse(const char *actor, size_t times)
{
    struct call *call = as(USER(actor));
    while (times--)
        audit_refusal(world.core, call, "location.read", STRINGS(CLARA), NULL);
}

TEST(a_token_holds_across_a_restart_until_it_expires)
{
    issue((struct token){.role = ROLE_USER,
                         .user = "SIP:anna@MC.example.org",
                         .expires_at = world.now + HOUR,
                         .digest = "a"});
    world_restart(HOUR - 1);
    struct principal who = holder_of("a");
    assert_int_equal(who.role, ROLE_USER);
    assert_string_equal(who.id, ANNA);
    assert_int_equal(holder_of("b").role, ROLE_NONE);
    assert_true(tokens_is_valid(world.core->tokens, &who, world.now));
    world_wait(1);
    assert_int_equal(holder_of("a").role, ROLE_NONE);
    assert_false(tokens_is_valid(world.core->tokens, &who, world.now));
}

TEST(revoking_a_token_lasts_and_works_while_the_queue_is_full)
{
    const char *id = issue((struct token){.role = ROLE_SERVER, .digest = "a"})->id;
    issue((struct token){.role = ROLE_SERVER, .digest = "b"});
    struct principal who = holder_of("a");
    assert_string_equal(who.id, id);
    world.settings.limits.queue = 0;
    assert_ends(STATUS_FORBIDDEN, tokens_revoke(world.core->tokens, as(who), id));
    assert_ok(tokens_revoke(world.core->tokens, as(ADMIN), id));
    assert_false(tokens_is_valid(world.core->tokens, &who, world.now));
    world_restart(0);
    assert_int_equal(holder_of("a").role, ROLE_NONE);
    assert_int_equal(holder_of("b").role, ROLE_SERVER);
    assert_ends(STATUS_NOT_FOUND, tokens_revoke(world.core->tokens, as(ADMIN), id));
}

TEST(a_token_is_made_only_by_an_admin_and_only_if_it_is_sound_and_stored)
{
    const struct token good = {.role = ROLE_ADMIN, .digest = "a"};
    const struct token bad[] = {
        {.digest = "a"},
        {.role = ROLE_USER, .digest = "a"},
        {.role = ROLE_ADMIN, .expires_at = world.now - 1, .digest = "a"},
    };
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_int_equal(try_issue(ADMIN, bad[i]), STATUS_INVALID);
    assert_int_equal(try_issue(SERVER, good), STATUS_FORBIDDEN);
    fake_store_set_broken(world.store, true);
    assert_int_equal(try_issue(ADMIN, good), STATUS_FAILED);
    fake_store_set_broken(world.store, false);
    assert_int_equal(holder_of("a").role, ROLE_NONE);
    world.settings.limits.records = 1;
    issue(good);
    assert_int_equal(try_issue(ADMIN, good), STATUS_BUSY);
}

TEST(the_trail_is_searched_by_actor_target_and_time_and_paged)
{
    const time_ms start = world.now;
    audit_note(world.core, as(USER(ANNA)), "first", STRINGS(BORIS, CLARA), NULL);
    world_wait(MINUTE);
    audit_note(world.core, as(USER(BORIS)), "second", STRINGS(CLARA), NULL);

    struct page page =
        search((struct audit_filter){.target = CLARA}, (struct page_request){NULL, 1});
    assert_string_equal(entry_at(page, 0)->action, "second");
    page = search((struct audit_filter){.target = CLARA}, (struct page_request){page.next, 1});
    assert_string_equal(entry_at(page, 0)->action, "first");
    assert_null(page.next);
    const struct audit_filter firsts[] = {
        {.actor = "SIP:anna@MC.example.org"}, {.target = BORIS}, {.from = start, .to = start}};
    for (size_t i = 0; i < COUNT_OF(firsts); i++) {
        page = search(firsts[i], WHOLE);
        assert_int_equal(page.count, 1);
        assert_string_equal(entry_at(page, 0)->action, "first");
    }
    assert_ends(STATUS_FORBIDDEN, audit_search(world.core, as(SERVER), firsts, WHOLE, &page));
    assert_ends(STATUS_INVALID,
                audit_search(world.core, as(ADMIN), firsts, (struct page_request){"x", 1}, &page));
}

TEST(an_entry_says_which_of_a_users_tokens_was_shown)
{
    const char *id = issue((struct token){.role = ROLE_USER, .user = ANNA, .digest = "a"})->id;
    audit_note(world.core, as(holder_of("a")), "label.set", NOBODY, "Pump 2");
    const char *detail = entry_at(search((struct audit_filter){.actor = ANNA}, WHOLE), 0)->detail;
    assert_non_null(strstr(detail, id));
    assert_non_null(strstr(detail, "Pump 2"));
}

static struct strings too_many(void)
{
    struct arena *arena = &as(SERVER)->arena;
    struct strings ids = {0};
    for (int i = 0; i <= AUDIT_MAX_TARGETS; i++)
        strings_add(&ids, arena, arena_printf(arena, "%d", i));
    return ids;
}

TEST(too_many_targets_are_recorded_as_their_number)
{
    struct strings ids = too_many();
    audit_note(world.core, as(SERVER), "location.read", ids, NULL);
    struct page page = search((struct audit_filter){.target = AUDIT_EVERYONE}, WHOLE);
    assert_string_equal(entry_at(page, 0)->detail, "101 targets");
    put_member_list(world.core->groups, "fire", ids);
    page = search((struct audit_filter){.target = "7"}, WHOLE);
    assert_int_equal(page.count, 2);
    assert_string_equal(entry_at(page, 0)->targets.items[0], "fire");
    assert_string_equal(entry_at(page, 0)->detail, "102 targets; replaced");
}

TEST(a_user_is_found_under_each_id_and_among_too_many_and_each_entry_once)
{
    put_user((struct user){ANNA, .other_ids = STRINGS("data")});
    const struct strings targets[] = {STRINGS("data"),       too_many(),
                                      STRINGS(BORIS),        STRINGS(ANNA),
                                      STRINGS(ANNA, "data"), too_many()};
    const char *const actions[] = {"a", "b", "-", "c", "d", "e"};
    for (size_t i = 0; i < COUNT_OF(targets); i++)
        audit_note(world.core, as(SERVER), actions[i], targets[i], NULL);
    for (size_t limit = 1; limit <= 7; limit++) {
        char found[8] = "";
        struct page page = {0};
        size_t count = 0;
        do {
            page = search((struct audit_filter){.target = "data"},
                          (struct page_request){page.next, limit});
            assert_in_range(page.count, 1, MIN_OF(limit, sizeof found - 1 - count));
            for (size_t i = 0; i < page.count; i++)
                found[count++] = entry_at(page, i)->action[0];
        } while (page.next);
        assert_string_equal(found, "edcbau");
    }
}

TEST(a_flood_of_refusals_is_counted_and_hides_nobody_elses)
{
    refuse(ANNA, 5000);
    refuse(BORIS, 1);
    world_wait(MINUTE);
    struct page page = search((struct audit_filter){.actor = ANNA}, WHOLE);
    assert_int_equal(page.count, 11);
    assert_int_equal(entry_at(page, 0)->count, 4990);
    assert_int_equal(search((struct audit_filter){.actor = BORIS}, WHOLE).count, 1);
    refuse(ANNA, 1);
    assert_int_equal(total_of("refused"), 5002);
}

TEST(refusals_of_very_many_actors_are_all_counted_by_the_time_of_stopping)
{
    struct arena *arena = &as(ADMIN)->arena;
    for (int i = 0; i < 3000; i++)
        refuse(arena_printf(arena, "%d", i), 1);
    core_drain(world.core, world.now);
    world_restart(0);
    assert_int_equal(total_of("refused"), 3000);
    assert_in_range(search((struct audit_filter){0}, (struct page_request){NULL, 3000}).count, 1,
                    1100);
}

TEST(what_could_not_be_written_is_owned_up_to)
{
    fake_store_set_broken(world.store, true);
    audit_note(world.core, as(SERVER), "location.read", STRINGS(ANNA), NULL);
    world_wait(MINUTE);
    fake_store_set_broken(world.store, false);
    world_wait(MINUTE);
    assert_int_equal(total_of("unrecorded"), 1);

    enum { MORE_THAN_A_BATCH_HOLDS = 70000 };
    struct call *call = as(SERVER);
    for (int i = 0; i < MORE_THAN_A_BATCH_HOLDS; i++)
        audit_note(world.core, call, "location.read", NOBODY, NULL);
    world_wait(MINUTE);
    assert_true(total_of("unrecorded") > 1);
    assert_int_equal(total_of("ok") + total_of("unrecorded"), 1 + MORE_THAN_A_BATCH_HOLDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(a_token_holds_across_a_restart_until_it_expires),
        WORLD_TEST(revoking_a_token_lasts_and_works_while_the_queue_is_full),
        WORLD_TEST(a_token_is_made_only_by_an_admin_and_only_if_it_is_sound_and_stored),
        WORLD_TEST(the_trail_is_searched_by_actor_target_and_time_and_paged),
        WORLD_TEST(an_entry_says_which_of_a_users_tokens_was_shown),
        WORLD_TEST(too_many_targets_are_recorded_as_their_number),
        WORLD_TEST(a_user_is_found_under_each_id_and_among_too_many_and_each_entry_once),
        WORLD_TEST(a_flood_of_refusals_is_counted_and_hides_nobody_elses),
        WORLD_TEST(refusals_of_very_many_actors_are_all_counted_by_the_time_of_stopping),
        WORLD_TEST(what_could_not_be_written_is_owned_up_to),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
