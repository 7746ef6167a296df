/*
 * Removes the oldest log and audit entries, in steps between commits, and then the positions and
 * units that rested on them. A passive core removes nothing.
 *
 * A stricter limit is announced and then waits for the grace period, so that a slip can be undone
 * before it removes anything. The limits in force are stored; a restart begins the wait again.
 */
#pragma once

#include "core/core.h"

enum retention_limit { LIMIT_LOG_AGE, LIMIT_AUDIT_AGE, LIMIT_SIZE, LIMIT_COUNT };

/* Their keys in [store]. NULL-terminated, in the order of the enum. */
extern const char *const retention_limit_names[];

/* Looks at the settings now, where it otherwise might take a minute. */
void retention_reload(struct retention *retention, time_ms now);

/* How long until the stricter limit of the settings takes effect; 0 if none is waiting. */
time_ms retention_wait(const struct retention *retention, enum retention_limit limit);
