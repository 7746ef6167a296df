/* Narrows a server's token to some actions on some users. rights.h applies it. */
#pragma once

#include "core/users/user_rights.h"

struct scope {
    struct targets targets; /* sorted */
    unsigned actions;       /* a bit for each */
};

extern const struct schema scope_schema;

/* For a scope that has passed its schema. It sorts the targets. */
enum status scope_check(const struct core *core, struct call *call, struct scope *scope);

/* The name of the action that gives this right, or NULL if none does. */
const char *scope_action_for(enum right right);

bool scope_has_action(const struct scope *scope, enum right right);
bool scope_holds(const struct core *core, const struct scope *scope, const struct person *person);

/* Whether the group or alias may be read and changed. `scope` may be NULL, for none. */
bool scope_allows_list(const struct scope *scope, const struct memberships *memberships,
                       const char *id);
