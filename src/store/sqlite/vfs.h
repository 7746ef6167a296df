/*
 * The SQLite VFS of every connection, a layer over another VFS. It changes two methods of the
 * database file: a write scrubs the page of old rows, and a lock guards against the WAL-reset bug.
 */
#pragma once

#include <sqlite3.h>

/* The name of ours over `base` (NULL for the default), registered on first use. For any thread. */
const char *vfs_over(const char *base);

/* Why the pages of this connection's database cannot be scrubbed, as a constant text; or NULL. */
const char *vfs_scrub_obstacle(sqlite3 *connection);
