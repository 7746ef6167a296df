#include "store/sqlite/vfs.h"

#include "base/mem.h"

#include <assert.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct layered_vfs {
    sqlite3_vfs vfs, *base;
    char name[64];
};

struct layered_file {
    sqlite3_file file;
    bool in_checkpoint;  /* SQLite itself has the checkpoint lock */
    uint64_t salt;       /* of the write-ahead log, when it took that lock */
    sqlite3_file base[]; /* of the size that the base VFS asks for */
};

#define LAYERED(file) ((struct layered_file *)(file))

/*
 * The scrubber. secure_delete overwrites a row where it is, but not the copies that SQLite left in
 * the unused middle of a page when it moved rows about. So that part of each page is blanked on its
 * way into the database file. The offsets are those of https://sqlite.org/fileformat2.html.
 */
enum { INTERIOR_INDEX = 2, INTERIOR_TABLE = 5, LEAF_INDEX = 10, LEAF_TABLE = 13 };
enum { INTERIOR_HEADER = 12, LEAF_HEADER = 8, CELL_COUNT_AT = 3, CONTENT_START_AT = 5 };
enum { FILE_HEADER = 100, PAGE_SIZE_AT = 16, PAGE_COUNT_AT = 28, AUTO_VACUUM_AT = 52 };

struct gap {
    size_t start, length;
};

static size_t two_bytes(const uint8_t *at)
{
    return (size_t)at[0] << 8 | at[1];
}

/* The unused bytes between the cell pointers and the cells; none unless it is a b-tree page. */
static struct gap gap_of(const uint8_t *page, size_t size)
{
    bool is_leaf = page[0] == LEAF_INDEX || page[0] == LEAF_TABLE;
    if (size < INTERIOR_HEADER ||
        !(is_leaf || page[0] == INTERIOR_INDEX || page[0] == INTERIOR_TABLE))
        return (struct gap){0};
    size_t start = (is_leaf ? LEAF_HEADER : INTERIOR_HEADER) + 2 * two_bytes(page + CELL_COUNT_AT);
    size_t end = two_bytes(page + CONTENT_START_AT);
    return start < end && end <= size ? (struct gap){start, end - start} : (struct gap){0};
}

static bool is_blank(const uint8_t *bytes, size_t length)
{
    return length == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0);
}

/*
 * A b-tree page is known by its first byte. Other pages could pass for one in two cases: the
 * pointer maps of auto_vacuum, and pages that begin with a page number of 2^25 or more. Scrubbing
 * those would destroy data, so it stops at half of that number.
 */
static const char *scrub_obstacle(sqlite3_file *file)
{
    uint8_t header[FILE_HEADER];
    /* A backup writes its first page last, so until then the header is a hole. */
    if (file->pMethods->xRead(file, header, sizeof header, 0) != SQLITE_OK ||
        !two_bytes(header + PAGE_SIZE_AT))
        return "the database's header cannot be read";
    if (!is_blank(header + AUTO_VACUUM_AT, sizeof(uint32_t)))
        return "the database has auto_vacuum on";
    if (two_bytes(header + PAGE_SIZE_AT) == 1) /* which stands for 65536 */
        return "the database has pages of 64 KiB";
    return header[PAGE_COUNT_AT] ? "the database has reached 2^24 pages (normally 64 GiB)" : NULL;
}

static int write_page(sqlite3_file *layered, const void *data, int size, sqlite3_int64 offset)
{
    sqlite3_file *file = LAYERED(layered)->base;
    const uint8_t *page = data;
    struct gap gap = gap_of(page, (size_t)size);
    if (is_blank(page + gap.start, gap.length) || scrub_obstacle(file))
        return file->pMethods->xWrite(file, data, size, offset);
    uint8_t *copy = memcpy(mem_alloc((size_t)size), page, (size_t)size);
    memset(copy + gap.start, 0, gap.length);
    int result = file->pMethods->xWrite(file, copy, size, offset);
    free(copy);
    return result;
}

/*
 * The reset guard keeps a checkpoint from acting on a write-ahead log that has started over since
 * the checkpoint looked at it. Its locks and offsets are those of
 * https://sqlite.org/walformat.html.
 *
 * SQLite before 3.51.3 lets that happen (the "WAL-reset bug"). A checkpoint reads how long the log
 * is. Another connection finds all of the log copied, starts it over and commits. The checkpoint
 * then marks the old length as copied, so the new commits never reach the database.
 *
 * Every checkpoint takes the checkpoint lock before it reads the log's header. It copies and marks
 * frames only while it also has read lock 0 to itself. A connection starts the log over only while
 * it has read locks 1 to 4 to itself, and shares lock 0 or has the checkpoint lock. The guard sees
 * a connection's requests for these locks, and adds two rules:
 *
 * 1. Read locks 1 to 4 are granted only together with the checkpoint lock. So this connection never
 *    starts the log over during a checkpoint, whichever thread or program runs that.
 * 2. A checkpoint is refused read lock 0 if the log's salt, which changes when it starts over, is
 *    not what it was when the checkpoint began. So this connection's checkpoints are also safe from
 *    another program's writes.
 *
 * A refusal is SQLITE_BUSY, just as if a reader had the lock, and nobody waits: the commit is added
 * to the end of the log, or the checkpoint copies nothing.
 */
enum { CHECKPOINT_LOCK = 1, READ_LOCK_0 = 3, READ_LOCK_1 = 4, LOG_READ_LOCKS = 4 };
enum { INDEX_REGION_BYTES = 32768, SALT_AT = 32 };
enum {
    TAKE = SQLITE_SHM_LOCK | SQLITE_SHM_EXCLUSIVE,
    RELEASE = SQLITE_SHM_UNLOCK | SQLITE_SHM_EXCLUSIVE,
};

/* 0 if the log has no index yet. */
static uint64_t read_salt(sqlite3_file *file)
{
    volatile void *index = NULL;
    file->pMethods->xShmMap(file, 0, INDEX_REGION_BYTES, 0, &index);
    file->pMethods->xShmBarrier(file);
    return index ? ((volatile uint64_t *)index)[SALT_AT / sizeof(uint64_t)] : 0;
}

/* Rule 1. */
static int lock_for_reset(sqlite3_file *file, int flags)
{
    int result =
        flags == TAKE ? file->pMethods->xShmLock(file, CHECKPOINT_LOCK, 1, TAKE) : SQLITE_OK;
    if (result != SQLITE_OK)
        return result;
    result = file->pMethods->xShmLock(file, READ_LOCK_1, LOG_READ_LOCKS, flags);
    if (flags == RELEASE || result != SQLITE_OK)
        file->pMethods->xShmLock(file, CHECKPOINT_LOCK, 1, RELEASE);
    return result;
}

/* Rule 2. */
static int lock_for_copying(sqlite3_file *file, uint64_t salt)
{
    int result = file->pMethods->xShmLock(file, READ_LOCK_0, 1, TAKE);
    if (result != SQLITE_OK || read_salt(file) == salt)
        return result;
    file->pMethods->xShmLock(file, READ_LOCK_0, 1, RELEASE);
    return SQLITE_BUSY;
}

static int lock_log(sqlite3_file *layered, int first, int count, int flags)
{
    struct layered_file *guard = LAYERED(layered);
    sqlite3_file *file = guard->base;
    if (!guard->in_checkpoint && first == READ_LOCK_1 && count == LOG_READ_LOCKS)
        return lock_for_reset(file, flags);
    if (guard->in_checkpoint && first == READ_LOCK_0 && count == 1 && flags == TAKE)
        return lock_for_copying(file, guard->salt);
    int result = file->pMethods->xShmLock(file, first, count, flags);
    if (first == CHECKPOINT_LOCK && count == 1) {
        guard->in_checkpoint = flags == TAKE && result == SQLITE_OK;
        if (guard->in_checkpoint)
            guard->salt = read_salt(file);
    }
    return result;
}

static void barrier(sqlite3_file *file)
{
    LAYERED(file)->base->pMethods->xShmBarrier(LAYERED(file)->base);
}

/* Defines pass_METHOD, which calls that method of the base file `f`. */
#define PASS(method, parameters, ...)            \
    static int pass_##method parameters          \
    {                                            \
        f = LAYERED(f)->base;                    \
        return f->pMethods->method(__VA_ARGS__); \
    }

/* clang-format off */
PASS(xClose, (sqlite3_file *f), f)
PASS(xRead, (sqlite3_file *f, void *data, int size, sqlite3_int64 at), f, data, size, at)
PASS(xTruncate, (sqlite3_file *f, sqlite3_int64 size), f, size)
PASS(xSync, (sqlite3_file *f, int flags), f, flags)
PASS(xFileSize, (sqlite3_file *f, sqlite3_int64 *size), f, size)
PASS(xLock, (sqlite3_file *f, int level), f, level)
PASS(xUnlock, (sqlite3_file *f, int level), f, level)
PASS(xCheckReservedLock, (sqlite3_file *f, int *held), f, held)
PASS(xFileControl, (sqlite3_file *f, int operation, void *arg), f, operation, arg)
PASS(xSectorSize, (sqlite3_file *f), f)
PASS(xDeviceCharacteristics, (sqlite3_file *f), f)
PASS(xShmMap, (sqlite3_file *f, int n, int size, int grow, volatile void **p), f, n, size, grow, p)
PASS(xShmUnmap, (sqlite3_file *f, int deletes), f, deletes)
PASS(xFetch, (sqlite3_file *f, sqlite3_int64 at, int size, void **page), f, at, size, page)
PASS(xUnfetch, (sqlite3_file *f, sqlite3_int64 at, void *page), f, at, page)

static const sqlite3_io_methods methods = {
    3, pass_xClose, pass_xRead, write_page, pass_xTruncate, pass_xSync, pass_xFileSize, pass_xLock,
    pass_xUnlock, pass_xCheckReservedLock, pass_xFileControl, pass_xSectorSize,
    pass_xDeviceCharacteristics, pass_xShmMap, lock_log, barrier, pass_xShmUnmap, pass_xFetch,
    pass_xUnfetch};
/* clang-format on */

static int open_file(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags, int *out)
{
    sqlite3_vfs *base = CONTAINER_OF(vfs, struct layered_vfs, vfs)->base;
    if (!(flags & SQLITE_OPEN_MAIN_DB))
        return base->xOpen(base, path, file, flags, out);
    struct layered_file *layered = LAYERED(file);
    int result = base->xOpen(base, path, layered->base, flags, out);
    assert(result != SQLITE_OK || layered->base->pMethods->iVersion >= methods.iVersion);
    /* SQLite closes any file that has methods, even if opening it failed. */
    *layered = (struct layered_file){.file.pMethods = layered->base->pMethods ? &methods : NULL};
    return result;
}

const char *vfs_over(const char *base)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    struct layered_vfs ours = {.base = sqlite3_vfs_find(base)};
    if (!ours.base)
        return base; /* opening will fail, and name it */
    snprintf(ours.name, sizeof ours.name, "lmsd-%s", ours.base->zName);
    pthread_mutex_lock(&lock);
    if (!sqlite3_vfs_find(ours.name)) {
        struct layered_vfs *kept = mem_alloc(sizeof *kept); /* SQLite holds it for good */
        *kept = ours;
        kept->vfs = *ours.base;
        kept->vfs.zName = kept->name;
        kept->vfs.szOsFile += (int)sizeof(struct layered_file);
        kept->vfs.xOpen = open_file;
        sqlite3_vfs_register(&kept->vfs, false);
    }
    pthread_mutex_unlock(&lock);
    return sqlite3_vfs_find(ours.name)->zName;
}

const char *vfs_scrub_obstacle(sqlite3 *connection)
{
    sqlite3_file *file = NULL;
    sqlite3_file_control(connection, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    return scrub_obstacle(file);
}
