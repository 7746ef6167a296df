#include "store/sqlite/backup.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Synced piece by piece, so that no commit queues behind one huge flush. */
enum { PAGES_AT_ONCE = 512 };

static void copy_pages(struct db *db, const char *path, int file)
{
    struct db copy = {0};
    db_open(&copy, path, NULL);
    db_script(&copy, "PRAGMA journal_mode = OFF");

    /* Within one transaction, since otherwise each commit would start the copy again. */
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
    if (result != SQLITE_DONE)
        db_fail(db, "%s", sqlite3_errstr(result));
    db_close(&copy);
}

static void publish(struct db *db, const char *draft, const char *path, struct arena *arena)
{
    int directory = open(dirname(arena_strdup(arena, path)), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* Not every file system can rename without replacing, and not every one has links. */
    bool placed =
        directory >= 0 && (renameat2(AT_FDCWD, draft, AT_FDCWD, path, RENAME_NOREPLACE) == 0 ||
                           link(draft, path) == 0);
    if (!placed || fsync(directory) != 0)
        db_fail(db, "%s", strerror(errno));
    if (directory >= 0)
        close(directory);
}

enum status backup_write(struct db *db, const char *path, struct fault *fault)
{
    if (access(path, F_OK) == 0)
        return fault_set(fault, STATUS_FAILED, NULL, "%s exists already", path);
    struct arena arena = {0};
    char *draft = arena_printf(&arena, "%s%s.partial-XXXXXX", *path == '/' ? "" : "./", path);
    int file = mkostemp(draft, O_CLOEXEC);
    if (file < 0) {
        db_fail(db, "%s", strerror(errno));
    } else {
        copy_pages(db, draft, file);
        close(file);
        if (!db->failed)
            publish(db, draft, path, &arena);
        unlink(draft);
    }
    arena_free(&arena);
    struct fault cause;
    if (db_finish(db, &cause) == STATUS_OK)
        return STATUS_OK;
    return fault_set(fault, STATUS_FAILED, NULL, "cannot write %s: %s", path, cause.text);
}
