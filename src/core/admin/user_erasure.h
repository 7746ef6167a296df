/* Erases a person from memory, from the database and from its write-ahead log. */
#pragma once

#include "core/core.h"

/*
 * For an admin. Removes all that is held about the user with this ID, but for the audit trail and
 * the mentions of the ID in what others have made. Erasing nobody succeeds, so it can be repeated.
 * Once its first commit is stored, an interrupted erasure resumes by itself, also after a restart.
 */
enum status user_erase(struct core *core, struct call *call, const char *id, size_t *unit_count);

/* Ask once an erasure has succeeded: why copies of its rows may remain in the files, or NULL. */
const char *user_erasure_obstacle(const struct core *core);
