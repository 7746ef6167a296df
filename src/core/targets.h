/* Whom something concerns. Groups and aliases stand for whoever is in them at the time. */
#pragma once

#include "base/schema.h"
#include "core/users/people.h"

struct targets {
    struct strings ids, groups, aliases;
    bool all;
};

extern const struct schema targets_schema;

bool targets_are_empty(const struct targets *targets);

/* Whether `outer` names all that `inner` does. */
bool targets_include(const struct targets *outer, const struct targets *inner);

/* For vetted targets: STATUS_INVALID, naming `field`, if they name nobody or too many together. */
enum status targets_check(const struct core *core, struct call *call, const char *field,
                          const struct targets *targets);

/* The IDs named and those of the members, one for each user, in that order. `all` adds none. */
struct strings targets_expand(const struct core *core, const struct targets *targets,
                              struct arena *arena);

/* A copy that is quick to test against. Release it with free(). NULL gives NULL. */
struct target_set *target_set_new(const struct targets *targets);

/* NULL holds nobody. */
bool target_set_holds(const struct core *core, const struct target_set *set,
                      const struct person *person);
