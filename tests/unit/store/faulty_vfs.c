#include "store/faulty_vfs.h"

#include "base/text.h"

#include <fcntl.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdatomic.h>
#include <unistd.h>

/* What a write or a truncation replaced. */
struct unsynced {
    char *path, *bytes;
    sqlite3_int64 offset, length, file_size;
};

/* A file of the default VFS is followed by this, and has four of its methods replaced. */
struct extra {
    const sqlite3_io_methods *real;
    sqlite3_io_methods methods;
    const char *path;
};

static struct {
    pthread_mutex_t lock;
    sqlite3_vfs vfs, *real;
    enum disk_fault fault;
    unsigned delay;
    struct unsynced *unsynced;
    size_t count, capacity;
} disk = {PTHREAD_MUTEX_INITIALIZER};

static struct extra *extra_of(sqlite3_file *file)
{
    return (void *)((char *)file + disk.real->szOsFile);
}

/* Takes the lock, which `leave` gives back. */
static enum disk_fault enter(void)
{
    pthread_mutex_lock(&disk.lock);
    if (!disk.delay)
        return disk.fault;
    disk.delay--;
    return DISK_SOUND;
}

static int leave(int result)
{
    pthread_mutex_unlock(&disk.lock);
    return result;
}

static sqlite3_int64 size_of(sqlite3_file *file)
{
    sqlite3_int64 size = 0;
    file->pMethods->xFileSize(file, &size);
    return size;
}

static void remember(sqlite3_file *file, sqlite3_int64 offset, sqlite3_int64 length)
{
    sqlite3_int64 size = size_of(file);
    length = MAX_OF(0, MIN_OF(length, size - offset));
    char *bytes = mem_alloc((size_t)length + 1);
    if (length)
        file->pMethods->xRead(file, bytes, (int)length, offset);
    disk.unsynced = mem_grow(disk.unsynced, &disk.capacity, disk.count + 1, sizeof *disk.unsynced);
    disk.unsynced[disk.count++] =
        (struct unsynced){mem_strdup(extra_of(file)->path), bytes, offset, length, size};
}

/* Of one file, or of all if `path` is NULL. */
static void forget(const char *path)
{
    size_t kept = 0;
    for (size_t i = 0; i < disk.count; i++) {
        if (path && !text_equals(disk.unsynced[i].path, path)) {
            disk.unsynced[kept++] = disk.unsynced[i];
        } else {
            free(disk.unsynced[i].path);
            free(disk.unsynced[i].bytes);
        }
    }
    disk.count = kept;
}

static int write_file(sqlite3_file *file, const void *bytes, int length, sqlite3_int64 offset)
{
    enum disk_fault fault = enter();
    if (fault == DISK_FULL && offset + length > size_of(file))
        return leave(SQLITE_FULL);
    if (fault == DISK_WRITE_ERROR || fault == DISK_DEAD)
        return leave(SQLITE_IOERR_WRITE);
    remember(file, offset, length);
    return leave(extra_of(file)->real->xWrite(file, bytes, length, offset));
}

static int truncate_file(sqlite3_file *file, sqlite3_int64 size)
{
    if (enter() == DISK_DEAD)
        return leave(SQLITE_IOERR_TRUNCATE);
    remember(file, size, INT32_MAX);
    return leave(extra_of(file)->real->xTruncate(file, size));
}

/* The real disk need not be troubled: all that can be lost is what is remembered here. */
static int sync_file(sqlite3_file *file, int flags UNUSED)
{
    enum disk_fault fault;
    while ((fault = enter()) == DISK_HUNG) {
        leave(SQLITE_OK);
        usleep(1000);
    }
    if (fault == DISK_SYNC_ERROR || fault == DISK_DEAD)
        return leave(SQLITE_IOERR_FSYNC);
    forget(extra_of(file)->path);
    return leave(SQLITE_OK);
}

enum { STALL_NONE, STALL_WANTED, STALL_BEGUN, LONGEST_WAIT_MS = 20000 };
static atomic_int stall;

static bool await_stall_state(int wanted)
{
    for (int waited = 0; stall != wanted && waited < LONGEST_WAIT_MS; waited++)
        usleep(1000);
    return stall == wanted;
}

static int unfetch(sqlite3_file *file, sqlite3_int64 offset, void *page)
{
    if (atomic_compare_exchange_strong(&stall, &(int){STALL_WANTED}, STALL_BEGUN) &&
        !await_stall_state(STALL_NONE))
        abort();
    return extra_of(file)->real->xUnfetch(file, offset, page);
}

void faulty_vfs_stall_next_checkpoint(void)
{
    stall = STALL_WANTED;
}

bool faulty_vfs_await_stall(void)
{
    return await_stall_state(STALL_BEGUN);
}

void faulty_vfs_end_stall(void)
{
    stall = STALL_NONE;
}

static int open_file(sqlite3_vfs *vfs UNUSED, const char *path, sqlite3_file *file, int flags,
                     int *out_flags)
{
    int result = disk.real->xOpen(disk.real, path, file, flags, out_flags);
    if (result != SQLITE_OK || !path)
        return result;
    struct extra *extra = extra_of(file);
    *extra = (struct extra){file->pMethods, *file->pMethods, path};
    extra->methods.xWrite = write_file;
    extra->methods.xTruncate = truncate_file;
    extra->methods.xSync = sync_file;
    extra->methods.xUnfetch = unfetch;
    file->pMethods = &extra->methods;
    return SQLITE_OK;
}

static int delete_file(sqlite3_vfs *vfs UNUSED, const char *path, int sync_directory)
{
    if (enter() == DISK_DEAD)
        return leave(SQLITE_IOERR_DELETE);
    forget(path);
    return leave(disk.real->xDelete(disk.real, path, sync_directory));
}

const char *faulty_vfs(void)
{
    if (!disk.real) {
        disk.real = sqlite3_vfs_find(NULL);
        disk.vfs = *disk.real;
        disk.vfs.zName = "faulty";
        disk.vfs.szOsFile += (int)sizeof(struct extra);
        disk.vfs.xOpen = open_file;
        disk.vfs.xDelete = delete_file;
        sqlite3_vfs_register(&disk.vfs, 0);
    }
    faulty_vfs_lose_unsynced(SIZE_MAX);
    return disk.vfs.zName;
}

void faulty_vfs_set(enum disk_fault fault, unsigned delay)
{
    pthread_mutex_lock(&disk.lock);
    disk.fault = fault;
    disk.delay = delay;
    pthread_mutex_unlock(&disk.lock);
}

void faulty_vfs_lose_unsynced(size_t kept)
{
    for (size_t i = disk.count; i > kept; i--) {
        const struct unsynced *old = &disk.unsynced[i - 1];
        int file = open(old->path, O_WRONLY | O_CLOEXEC);
        if (pwrite(file, old->bytes, (size_t)old->length, old->offset) != old->length ||
            ftruncate(file, old->file_size) != 0)
            abort();
        close(file);
    }
    forget(NULL);
    faulty_vfs_set(DISK_SOUND, 0);
}
