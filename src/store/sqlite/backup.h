/* A consistent copy of a database that may be in use. */
#pragma once

#include "store/sqlite/db.h"

/* The copy appears at `path`, with mode 0600, only once it is whole. It replaces nothing. */
enum status backup_write(struct db *db, const char *path, struct fault *fault);
