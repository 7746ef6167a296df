#include "core/admin/audit_search.h"
#include "core/admin/retention.h"
#include "core/world.h"

#include <string.h>

static void set_retention(time_ms retention)
{
    world.settings.retention.log = retention;
    retention_reload(world.core->retention, world.now);
    world_settle();
}

/* One report, ten minutes old, under a retention of 30 days that is in force. */
static void begin(void)
{
    world.settings.retention = (struct retention_settings){.log = 30 * DAY, .grace = HOUR};
    world_restart(0);
    report(ANNA, (struct location){.position = AT(48, 2)});
    world_wait(10 * MINUTE);
    assert_int_equal(retention_wait(world.core->retention, LIMIT_LOG_AGE), 0);
}

static bool is_kept(void)
{
    return fake_store_count(world.store, ENTRY_REPORT) == 1;
}

static const struct audit_entry *last_audit(void)
{
    struct page trail;
    assert_ok(audit_search(world.core, as(ADMIN), &(struct audit_filter){0}, WHOLE, &trail));
    assert_true(trail.count > 0);
    return trail.items[0];
}

TEST(a_shorter_retention_is_announced_and_waits)
{
    begin();
    set_retention(90 * SECOND);
    assert_string_equal(last_audit()->action, "retention.shorten");
    assert_non_null(strstr(last_audit()->detail, "received before 2026-12-21T11:08:30.000Z (the "
                                                 "oldest is of 2026-12-21T10:00:00.000Z)"));
    world_wait(HOUR - 2 * SECOND);
    assert_true(is_kept());
    assert_int_equal(retention_wait(world.core->retention, LIMIT_LOG_AGE), 2 * SECOND);
    world_wait(3 * SECOND);
    assert_false(is_kept());
    assert_string_equal(last_audit()->action, "retention.apply");
    world_restart(MINUTE);
    world_wait(MINUTE);
    assert_int_equal(retention_wait(world.core->retention, LIMIT_LOG_AGE), 0);
}

TEST(putting_the_value_back_undoes_it_and_the_next_slip_waits_in_full)
{
    begin();
    for (int i = 0; i < 2; i++) {
        set_retention(90 * SECOND);
        world_wait(HOUR - MINUTE);
        set_retention(30 * DAY);
        assert_string_equal(last_audit()->action, "retention.undo");
        world_wait(5 * MINUTE);
        assert_true(is_kept());
    }
}

TEST(neither_downtime_nor_a_leap_of_the_clock_uses_up_the_wait)
{
    begin();
    set_retention(90 * SECOND);
    world_restart(DAY);
    world_wait(MINUTE);
    world.now += DAY;
    world_wait(HOUR - 2 * MINUTE);
    assert_true(is_kept());
    world_wait(2 * MINUTE);
    assert_false(is_kept());
}

TEST(the_former_limit_applies_during_the_wait)
{
    begin();
    world_restart(30 * DAY - 15 * MINUTE);
    set_retention(90 * SECOND);
    world_wait(4 * MINUTE);
    assert_true(is_kept());
    world_wait(2 * MINUTE);
    assert_false(is_kept());
}

TEST(a_longer_retention_is_remembered_though_its_first_write_fails)
{
    begin();
    fake_store_set_broken(world.store, true);
    set_retention(90 * DAY);
    fake_store_set_broken(world.store, false);
    world_wait(5 * SECOND);
    world.settings.retention.log = 60 * DAY;
    world_restart(0);
    world_wait(MINUTE);
    assert_true(retention_wait(world.core->retention, LIMIT_LOG_AGE) > 0);
}

TEST(a_database_with_no_record_of_its_limits_waits_though_it_holds_only_an_audit_trail)
{
    put_user((struct user){ANNA});
    world.settings.retention = (struct retention_settings){.audit = SECOND, .grace = HOUR};
    world_restart(MINUTE);
    world_wait(MINUTE);
    assert_true(retention_wait(world.core->retention, LIMIT_AUDIT_AGE) > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(a_shorter_retention_is_announced_and_waits),
        WORLD_TEST(putting_the_value_back_undoes_it_and_the_next_slip_waits_in_full),
        WORLD_TEST(neither_downtime_nor_a_leap_of_the_clock_uses_up_the_wait),
        WORLD_TEST(the_former_limit_applies_during_the_wait),
        WORLD_TEST(a_longer_retention_is_remembered_though_its_first_write_fails),
        WORLD_TEST(
            a_database_with_no_record_of_its_limits_waits_though_it_holds_only_an_audit_trail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
