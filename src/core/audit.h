/*
 * The audit trail: who saw or changed what. An action is a constant such as "label.set". The entry
 * for a change is in the change's own batch, so neither is stored without the other.
 */
#pragma once

#include "core/core.h"
#include "store/audit_entry.h"
#include "store/location.h"

/* More targets than this are recorded as their number, under this name. */
enum { AUDIT_MAX_TARGETS = 100 };
#define AUDIT_EVERYONE "*"

extern const struct schema audit_entry_schema;

/* `targets` are the canonical IDs of users, groups or aliases. `detail` may be NULL. */
void audit_note(struct core *core, const struct call *call, const char *action,
                struct strings targets, const char *detail);

/* The same for the users whose locations these are. Nothing is noted for none. */
void audit_note_locations(struct core *core, struct call *call, const char *action,
                          const struct location *locations, size_t count);

/* One actor's refusals of one action are counted, not listed, once they become a flood. */
void audit_refusal(struct core *core, const struct call *call, const char *action,
                   struct strings targets, const char *cause);

/* Describes the fault, notes the refusal, and returns STATUS_FORBIDDEN. */
enum status audit_forbid(struct core *core, struct call *call, const char *action,
                         struct strings targets, const char *cause);

/* A detail that shows what was set: `lead`, then the object as JSON unless that is too long. */
const char *audit_describe(struct arena *arena, const char *lead, const struct schema *schema,
                           const void *object);

#define NOBODY ((struct strings){0})
