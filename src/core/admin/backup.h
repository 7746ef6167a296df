/*
 * Makes backups while the server runs, and notices a start on one. A restore undoes every
 * revocation and erasure since the copy, so it is logged and audited, once: the mark that the store
 * wrote into the copy is removed in the same commit. A passive core leaves the mark.
 */
#pragma once

#include "core/core.h"

/* For an admin. Writes a consistent copy of the database to a new file, while all else goes on. */
enum status backup_make(struct core *core, struct call *call, const char *path);
