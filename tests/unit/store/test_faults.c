/* A disk that fails, and power that goes, at every point of a commit and of a checkpoint. */
#include "store/rig.h"

static void a_failing_disk_fails_commits_until_it_is_mended(void **state)
{
    struct rig *rig = *state;
    size_t stored = 0;
    for (enum disk_fault fault = DISK_FULL; fault <= DISK_SYNC_ERROR; fault++) {
        faulty_vfs_set(fault, 0);
        assert_int_equal(rig_fill(rig, 500, 1, RIG_EPOCH), STATUS_FAILED);
        assert_int_equal(rig_history(rig, 0).count, stored);
        faulty_vfs_set(DISK_SOUND, 0);
        assert_int_equal(rig_fill(rig, 100, 1, RIG_EPOCH), STATUS_OK);
        stored += 100;
        assert_int_equal(rig_history(rig, 0).count, stored);
    }
    struct store_statistics statistics;
    assert_int_equal(RIG_DO(rig, read_statistics, &statistics), STATUS_OK);
    assert_int_equal(statistics.commits.count, 3);
    assert_int_equal(statistics.failed_commits, 3);
    rig_crash(rig, 0);
    assert_int_equal(rig_history(rig, 0).count, stored);
}

static void an_empty_batch_proves_the_disk(void **state)
{
    struct rig *rig = *state;
    struct store_batch empty = {0};
    assert_int_equal(RIG_DO(rig, commit, &empty), STATUS_OK);
    faulty_vfs_set(DISK_SYNC_ERROR, 0);
    assert_int_equal(RIG_DO(rig, commit, &empty), STATUS_FAILED);
    faulty_vfs_set(DISK_SOUND, 0);
    assert_int_equal(RIG_DO(rig, commit, &empty), STATUS_OK);
}

static void a_power_cut_loses_nothing_acknowledged_and_no_batch_by_half(void **state)
{
    enum { BATCH = 60 };
    struct rig *rig = *state;
    uint64_t seed = 7;
    size_t stored = 0;
    for (unsigned delay = 0; delay < 60; delay++) {
        faulty_vfs_set(DISK_DEAD, delay);
        while (rig_fill(rig, BATCH, 3, RIG_EPOCH) == STATUS_OK)
            stored += BATCH;
        rig_crash(rig, test_random(&seed) % 40);
        size_t found = rig_history(rig, 1).count * 3;
        assert_true(found == stored || found == stored + BATCH);
        assert_int_equal(rig->last_seq, found);
        stored = found;
    }
    assert_true(stored > 0);
    assert_string_equal(rig_sql(rig, rig->path, "PRAGMA integrity_check"), "ok\n");
}

static void a_power_cut_in_a_checkpoint_loses_nothing(void **state)
{
    struct rig *rig = *state;
    for (unsigned round = 1; round <= 20; round++) {
        assert_int_equal(rig_fill(rig, 100, 1, RIG_EPOCH), STATUS_OK);
        faulty_vfs_set(DISK_DEAD, round);
        rig_close(rig);
        rig_crash(rig, round / 2);
        assert_int_equal(rig_history(rig, 0).count, (size_t)round * 100);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_failing_disk_fails_commits_until_it_is_mended),
        RIG_TEST(an_empty_batch_proves_the_disk),
        RIG_TEST(a_power_cut_loses_nothing_acknowledged_and_no_batch_by_half),
        RIG_TEST(a_power_cut_in_a_checkpoint_loses_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
