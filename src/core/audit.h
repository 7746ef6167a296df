/*
 * Who saw or changed what. An action is a constant such as "location.read" or "label.set". The note
 * of a change is in the change's own batch, so neither is stored without the other.
 */
#pragma once

#include "core/targets.h"
#include "store/audit_entry.h"
#include "store/location.h"

/* More targets than this are recorded as their number, under this name. */
enum { AUDIT_MAX_TARGETS = 100 };
#define AUDIT_EVERYONE "*"

/* `targets` are the canonical IDs of users, groups or aliases. `detail` may be NULL. */
void audit_note(struct core *core, const struct call *call, const char *action,
                struct strings targets, const char *detail);

/* The same for what the targets name. Among too many users, groups and aliases keep their names. */
void audit_note_targets(struct core *core, struct call *call, const char *action,
                        const struct targets *targets, const char *detail);

/* The same for the users whose locations these are. Nothing is noted for none. */
void audit_note_locations(struct core *core, struct call *call, const char *action,
                          const struct location *locations, size_t count);

/* One actor's refusals of one action are counted, not listed, once they become a flood. */
void audit_refusal(struct core *core, const struct call *call, const char *action,
                   struct strings targets, const char *cause);

/* Describes the fault, notes the refusal, and returns STATUS_FORBIDDEN. */
enum status audit_forbid(struct core *core, struct call *call, const char *action,
                         struct strings targets, const char *cause);

/* For entries that will not reach the disk. A later entry tells how many they were. */
void audit_note_lost(struct core *core, const struct audit_entry *entries, size_t count,
                     time_ms now);

#define NOBODY ((struct strings){0})
