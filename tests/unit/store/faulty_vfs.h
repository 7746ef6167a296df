/* An SQLite VFS over real files, whose disk misbehaves on demand. */
#pragma once

#include <stddef.h>

enum disk_fault {
    DISK_SOUND,
    DISK_FULL, /* no file can grow */
    DISK_WRITE_ERROR,
    DISK_SYNC_ERROR,
    DISK_DEAD, /* the power is off: nothing more is written, synced or deleted */
};

/* Registers it, with a sound disk, and returns its name. */
const char *faulty_vfs(void);

/* The fault begins once `delay` more writes and syncs have succeeded. */
void faulty_vfs_set(enum disk_fault fault, unsigned delay);

/*
 * With all files closed: undoes the unsynced writes but for the first `kept`, and mends the disk.
 */
void faulty_vfs_lose_unsynced(size_t kept);
