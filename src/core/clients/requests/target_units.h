/*
 * Expands a request's users, groups and aliases into units, leaving out those over whom the caller
 * lacks the right. Location requests and history requests share it.
 */
#pragma once

#include "core/units/units.h"
#include "core/users/rights.h"

enum { MOST_TARGET_UNITS = 50000 };

enum target_state {
    TARGET_HAS_UNIT,
    TARGET_UNREACHABLE, /* a user in the directory who has no unit */
    TARGET_UNKNOWN,     /* also a group or alias with nobody whom the caller may see */
    TARGET_FORBIDDEN,   /* only of a user who was named */
};

struct target_unit {
    const char *id; /* as the targets, the group or the alias spell it */
    enum target_state state;
    const struct unit *unit; /* or NULL */
};

struct target_units {
    struct target_unit *items;
    size_t count;
};

/*
 * Takes validated targets, and fills `targeted`, in the call's arena, with each unit once and in
 * the targets' order. With `add_units`, users get a unit where a channel suggests one. Audits the
 * action, and its refusal for those named. STATUS_INVALID beyond MOST_TARGET_UNITS.
 */
enum status target_units_find(struct core *core, struct call *call, const char *action,
                              enum right right, const struct targets *targets, bool add_units,
                              struct target_units *targeted);
