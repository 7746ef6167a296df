#include "store/sqlite/backup.h"

#include "store/sqlite/setup.h"
#include "store/store.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Synced piece by piece, so that no commit queues behind one huge flush. */
enum { PAGES_AT_ONCE = 512 };

/* The copy leaves WAL mode for this write, so that the mark is in the file itself. */
static void mark_as_backup(struct db *db, struct db *copy, time_ms made_at)
{
    char time[TIME_TEXT_SIZE], record[sizeof time + sizeof "{'madeAt':''}"];
    snprintf(record, sizeof record, "{\"madeAt\":\"%s\"}", time_format(time, made_at));
    db_ask_number(copy, "PRAGMA user_version");
    db_script(copy, "PRAGMA journal_mode = OFF");
    db_run(copy, SQL_PUT_RECORD, DB_TEXT(BACKUP_MARK_COLLECTION), DB_TEXT("mark"), DB_TEXT(record));
    db_script(copy, "PRAGMA journal_mode = WAL");
    /* So that closing leaves no empty write-ahead log behind. */
    sqlite3_db_config(copy->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    if (copy->failed)
        db_fail(db, "%s", copy->fault.text);
}

static void copy_pages(struct db *db, const char *path, int file)
{
    struct db copy = {0};
    db_open(&copy, path, NULL);
    db_script(&copy, "PRAGMA journal_mode = OFF");

    /* Within one transaction, since otherwise each commit would start the copy again. */
    time_ms made_at = clock_now();
    db_begin_read(db);
    db_ask_number(db, "PRAGMA user_version");
    sqlite3_backup *backup = NULL;
    if (!db->failed && !copy.failed)
        backup = sqlite3_backup_init(copy.handle, "main", db->handle, "main");
    int result = backup ? SQLITE_OK : SQLITE_CANTOPEN;
    while (result == SQLITE_OK && !db->failed) {
        result = sqlite3_backup_step(backup, PAGES_AT_ONCE);
        if (fdatasync(file) != 0)
            db_fail(db, "%s", strerror(errno));
    }
    sqlite3_backup_finish(backup);
    if (result == SQLITE_CORRUPT)
        db_damaged(db, "%s", sqlite3_errstr(result));
    else if (result != SQLITE_DONE)
        db_fail(db, "%s", sqlite3_errstr(result));
    if (!db->failed)
        mark_as_backup(db, &copy, made_at);
    db_close(&copy);
}

/* Pages are copied unread, so damage to the database is in the copy too. */
static void check_copy(struct db *db, const char *path)
{
    struct db copy = {0};
    db_open(&copy, path, NULL);
    setup_check_pages(&copy);
    if (db_has_table(&copy, "damaged_parts"))
        db_damaged(&copy, "parts of it have been set aside");
    if (copy.failed) {
        db_fail(db, "%s", copy.fault.text);
        db->damaged = copy.damaged;
    }
    db_close_and_remove_log(&copy);
}

static void publish(struct db *db, const char *partial, const char *path, struct arena *arena)
{
    int directory = open(dirname(arena_strdup(arena, path)), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* Not every file system can rename without replacing, and not every one has hard links. */
    bool placed =
        directory >= 0 && (renameat2(AT_FDCWD, partial, AT_FDCWD, path, RENAME_NOREPLACE) == 0 ||
                           link(partial, path) == 0);
    if (!placed || fsync(directory) != 0)
        db_fail(db, "%s", strerror(errno));
    if (directory >= 0)
        close(directory);
}

enum status backup_create(struct db *db, const char *path,
                          void (*fill)(struct db *db, const char *partial, int file),
                          struct fault *fault)
{
    db->damaged = false;
    if (access(path, F_OK) == 0)
        return fault_set(fault, STATUS_FAILED, NULL, "%s exists already", path);
    struct arena arena = {0};
    char *partial = arena_printf(&arena, "%s.partial-XXXXXX", path);
    int file = mkostemp(partial, O_CLOEXEC);
    if (file < 0) {
        db_fail(db, "%s", strerror(errno));
    } else {
        fill(db, partial, file);
        close(file);
        if (!db->failed)
            check_copy(db, partial);
        if (!db->failed)
            publish(db, partial, path, &arena);
        unlink(partial);
    }
    arena_free(&arena);
    struct fault cause;
    if (db_finish(db, &cause) == STATUS_OK)
        return STATUS_OK;
    if (db->damaged)
        return fault_set(fault, STATUS_FAILED, NULL,
                         "no copy of the database was made, so keep the earlier ones: %s",
                         cause.text);
    return fault_set(fault, STATUS_FAILED, NULL, "cannot write %s: %s", path, cause.text);
}

enum status backup_write(struct db *db, const char *path, struct fault *fault)
{
    return backup_create(db, path, copy_pages, fault);
}
