/* Erasing a person. */
#pragma once

#include "core/core.h"

/*
 * For an admin. Removes all that is held about the user with this ID, but for the audit trail and
 * the mentions of the ID in what others have made. Erasing nobody succeeds, so it can be repeated.
 */
enum status erasure_erase(struct core *core, struct call *call, const char *id, size_t *unit_count);
