/* A consistent copy of a database that may be in use. */
#pragma once

#include "store/sqlite/db.h"

/*
 * The copy appears at `path`, with mode 0600, only once it is whole and all its pages are checked.
 * It replaces nothing. If the check fails, `db->damaged` is set.
 */
enum status backup_write(struct db *db, const char *path, struct fault *fault);

/* Likewise, but `fill` writes the copy, to an empty file. It leaves any failure in `db`. */
enum status backup_create(struct db *db, const char *path,
                          void (*fill)(struct db *db, const char *partial, int file),
                          struct fault *fault);
