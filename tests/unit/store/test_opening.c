/* Files that are refused, and schemas that are upgraded. */
#include "store/rig.h"
#include "store/sqlite/setup.h"

#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void assert_refused(struct rig *rig, const char *cause)
{
    struct span before = rig_read_file(rig, rig->path);
    assert_int_equal(rig_open(rig), STATUS_FAILED);
    assert_null(rig->store);
    if (!strstr(rig->fault.text, cause) || !strstr(rig->fault.text, rig->path))
        fail_msg("refused with: %s", rig->fault.text);
    struct span after = rig_read_file(rig, rig->path);
    assert_int_equal(after.length, before.length);
    assert_memory_equal(after.data, before.data, before.length);
}

static void overwrite(struct rig *rig, off_t offset, const char *text)
{
    int file = open(rig->path, O_WRONLY | O_CLOEXEC);
    assert_int_equal(pwrite(file, text, strlen(text), offset), strlen(text));
    close(file);
}

static void a_new_file_is_private(void **state)
{
    struct rig *rig = *state;
    struct stat info;
    struct strings suffixes = STRINGS("", "-wal", "-shm");
    STRINGS_FOR_EACH (suffix, suffixes) {
        assert_int_equal(stat(arena_printf(&rig->arena, "%s%s", rig->path, suffix), &info), 0);
        assert_int_equal(info.st_mode & 0777, 0600);
    }
}

static void a_second_daemon_is_refused(void **state)
{
    struct rig *rig = *state;
    struct store *first = rig->store;
    assert_refused(rig, "in use by another lmsd");
    rig->store = first;
    assert_int_equal(rig_fill(rig, 1, 1, RIG_EPOCH), STATUS_OK);
}

static void a_newer_schema_is_refused(void **state)
{
    struct rig *rig = *state;
    /* The change stays in the write-ahead log, which the refusal must not fold into the file. */
    rig_sql(rig, rig->path, "PRAGMA user_version = 999");
    faulty_vfs_set(DISK_DEAD, 0);
    rig_close(rig);
    faulty_vfs_set(DISK_SOUND, 0);
    assert_refused(rig, "schema version 999 is newer");
}

static void foreign_files_are_refused(void **state)
{
    struct rig *rig = *state;
    rig_close(rig);
    unlink(rig->path);
    rig_sql(rig, rig->path, "CREATE TABLE recipes (name)");
    assert_refused(rig, "not an lmsd database");
    overwrite(rig, 0, "[server]\nuri = sip:lms@mc.example.org\n");
    assert_refused(rig, "not a database");
}

static void damaged_files_are_refused(void **state)
{
    struct rig *rig = *state;
    assert_int_equal(rig_fill(rig, 2000, 10, RIG_EPOCH), STATUS_OK);
    rig_close(rig);
    off_t size = (off_t)rig_read_file(rig, rig->path).length;
    overwrite(rig, size - 8192, "not the header of a page");
    assert_refused(rig, "damaged");
    assert_int_equal(truncate(rig->path, size / 2), 0);
    assert_refused(rig, "damaged");
}

static void a_missing_table_or_directory_is_named(void **state)
{
    struct rig *rig = *state;
    rig_close(rig);
    rig_sql(rig, rig->path, "DROP TABLE records");
    assert_refused(rig, "no such table: records");
    rig->path = arena_printf(&rig->arena, "%s/missing/lms.db", rig->directory);
    assert_refused(rig, "No such file or directory");
}

/* Runs the real migrations and then `script`. */
static enum status migrate(struct rig *rig, const char *path, const char *script)
{
    struct strings scripts = {0};
    for (const char *const *real = sql_migrations; *real; real++)
        strings_add(&scripts, &rig->arena, *real);
    strings_add(&scripts, &rig->arena, script);
    strings_add(&scripts, &rig->arena, NULL);
    close(open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    struct db db = {0};
    db_open(&db, path, rig->vfs);
    enum status status = setup_database(&db, scripts.items, &rig->fault);
    db_close(&db);
    return status;
}

static const char *schema_of(struct rig *rig, const char *path)
{
    return rig_sql(rig, path,
                   "SELECT name, sql FROM sqlite_schema ORDER BY name; PRAGMA user_version; "
                   "PRAGMA application_id; PRAGMA journal_mode");
}

static void an_upgraded_file_equals_a_fresh_one_and_the_old_is_kept(void **state)
{
    struct rig *rig = *state;
    const char *script = "ALTER TABLE log ADD COLUMN floor; CREATE TABLE more (x)";
    const char *fresh = arena_printf(&rig->arena, "%s/fresh.db", rig->directory);
    assert_int_equal(rig_fill(rig, 5, 1, RIG_EPOCH), STATUS_OK);
    rig_close(rig);
    const char *old_schema = schema_of(rig, rig->path);

    assert_int_equal(migrate(rig, rig->path, script), STATUS_OK);
    assert_int_equal(migrate(rig, fresh, script), STATUS_OK);
    assert_string_not_equal(schema_of(rig, rig->path), old_schema);
    assert_string_equal(schema_of(rig, rig->path), schema_of(rig, fresh));
    assert_string_equal(rig_sql(rig, rig->path, "SELECT count(*) FROM history"), "5\n");

    glob_t copies;
    assert_int_equal(glob(arena_printf(&rig->arena, "%s/*.bak", rig->directory), 0, NULL, &copies),
                     0);
    assert_int_equal(copies.gl_pathc, 1);
    assert_string_equal(schema_of(rig, copies.gl_pathv[0]), old_schema);
    assert_string_equal(rig_sql(rig, copies.gl_pathv[0], "SELECT count(*) FROM history"), "5\n");
    globfree(&copies);
}

static void a_migration_that_fails_changes_nothing(void **state)
{
    struct rig *rig = *state;
    rig_close(rig);
    const char *old_schema = schema_of(rig, rig->path);
    assert_int_equal(migrate(rig, rig->path, "DROP TABLE records; DROP TABLE absent"),
                     STATUS_FAILED);
    assert_string_equal(rig->fault.text, "no such table: absent");
    assert_string_equal(schema_of(rig, rig->path), old_schema);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_new_file_is_private),
        RIG_TEST(a_second_daemon_is_refused),
        RIG_TEST(a_newer_schema_is_refused),
        RIG_TEST(foreign_files_are_refused),
        RIG_TEST(damaged_files_are_refused),
        RIG_TEST(a_missing_table_or_directory_is_named),
        RIG_TEST(an_upgraded_file_equals_a_fresh_one_and_the_old_is_kept),
        RIG_TEST(a_migration_that_fails_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
