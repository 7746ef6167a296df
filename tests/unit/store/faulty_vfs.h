/* An SQLite VFS over real files, whose disk misbehaves on demand. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum disk_fault {
    DISK_SOUND,
    DISK_FULL, /* no file can grow */
    DISK_WRITE_ERROR,
    DISK_SYNC_ERROR,
    DISK_HUNG, /* a sync returns only once the disk is in another state */
    DISK_DEAD, /* the power is off: nothing more is written, synced or deleted */
};

/* Registers it, with a sound disk, and returns its name. */
const char *faulty_vfs(void);

/* The fault begins once `delay` more writes and syncs have succeeded. */
void faulty_vfs_set(enum disk_fault fault, unsigned delay);

/*
 * Holds up the next checkpoint that finds the log changed, just after it has read the log's header
 * (where SQLite calls xUnfetch), until faulty_vfs_end_stall. Each wait gives up after a while.
 */
void faulty_vfs_stall_next_checkpoint(void);
bool faulty_vfs_await_stall(void);
void faulty_vfs_end_stall(void);

/*
 * With all files closed: undoes the unsynced writes but for the first `kept`, and mends the disk.
 */
void faulty_vfs_lose_unsynced(size_t kept);
