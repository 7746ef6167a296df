/*
 * A checkpoint begins on a log that is wholly copied, and is held up just after it has read the
 * log's header. A commit meanwhile may start the log over. No acknowledged report may be lost.
 */
#include "store/rig.h"

#include <pthread.h>
#include <sqlite3.h>

enum { STALL_MS = 300, BEFORE = 3000, DURING = 100, AFTER = 200 };

static void fill_and_copy_the_log(struct rig *rig)
{
    assert_int_equal(rig_fill(rig, BEFORE, 1, RIG_EPOCH), STATUS_OK);
    rig_sql(rig, rig->path, "PRAGMA wal_checkpoint");
}

/* The store follows each failed write with a checkpoint. This one fails before it writes. */
static void stall_the_stores_checkpoint(struct rig *rig)
{
    struct log_entry stale = {.seq = 1, .unit = NO_UNIT};
    faulty_vfs_stall_next_checkpoint();
    assert_int_equal(rig_commit(rig, &stale), STATUS_FAILED);
    assert_true(faulty_vfs_await_stall());
}

static void end_the_stall(void)
{
    uv_sleep(STALL_MS);
    faulty_vfs_end_stall();
    uv_sleep(STALL_MS / 3);
}

static void assert_nothing_is_lost(struct rig *rig)
{
    assert_int_equal(rig_fill(rig, AFTER, 1, RIG_EPOCH + 2 * DAY), STATUS_OK);
    const int64_t acknowledged = rig->last_seq;
    rig_restart(rig);
    assert_int_equal(rig_history(rig, 0).count, acknowledged);
    assert_string_equal(rig_sql(rig, rig->path, "PRAGMA integrity_check"), "ok\n");
}

TEST(commits_go_on_and_are_kept_while_the_stores_checkpoint_is_held_up)
{
    struct rig *rig = *state;
    fill_and_copy_the_log(rig);
    stall_the_stores_checkpoint(rig);
    assert_int_equal(rig_fill(rig, DURING, 1, RIG_EPOCH + DAY), STATUS_OK);
    end_the_stall();
    assert_nothing_is_lost(rig);
}

static void *checkpoint(void *handle)
{
    sqlite3_wal_checkpoint(handle, NULL);
    return NULL;
}

TEST(another_programs_checkpoint_loses_nothing)
{
    struct rig *rig = *state;
    sqlite3 *shell;
    pthread_t thread;
    assert_int_equal(sqlite3_open_v2(rig->path, &shell, SQLITE_OPEN_READWRITE, rig->vfs), 0);
    assert_int_equal(sqlite3_exec(shell, "SELECT * FROM state", NULL, NULL, NULL), 0);
    fill_and_copy_the_log(rig);
    faulty_vfs_stall_next_checkpoint();
    assert_int_equal(pthread_create(&thread, NULL, checkpoint, shell), 0);
    assert_true(faulty_vfs_await_stall());
    assert_int_equal(rig_fill(rig, DURING, 1, RIG_EPOCH + DAY), STATUS_OK);
    end_the_stall();
    pthread_join(thread, NULL);
    sqlite3_close(shell);
    assert_nothing_is_lost(rig);
}

TEST(another_programs_write_during_the_stores_checkpoint_loses_nothing)
{
    struct rig *rig = *state;
    fill_and_copy_the_log(rig);
    stall_the_stores_checkpoint(rig);
    rig_sql(rig, rig->path, "CREATE TABLE notes (text)");
    assert_int_equal(rig_fill(rig, DURING, 1, RIG_EPOCH + DAY), STATUS_OK);
    end_the_stall();
    assert_nothing_is_lost(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(commits_go_on_and_are_kept_while_the_stores_checkpoint_is_held_up),
        RIG_TEST(another_programs_checkpoint_loses_nothing),
        RIG_TEST(another_programs_write_during_the_stores_checkpoint_loses_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
