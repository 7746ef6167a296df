/* Backups, made while the server runs. */
#pragma once

#include "core/core.h"

/* For an admin. Writes a consistent copy of the database to a new file, while all else goes on. */
enum status backup_make(struct core *core, struct call *call, const char *path);
