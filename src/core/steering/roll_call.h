/* The units that targets stand for, as far as a caller has a right over them. */
#pragma once

#include "core/users/rights.h"
#include "core/units/units.h"

enum { MOST_CALLED = 50000 };

enum presence {
    PRESENCE_UNIT,
    PRESENCE_UNREACHABLE, /* a user in the directory who has no unit */
    PRESENCE_UNKNOWN,     /* also a group or alias with nobody whom the caller may see */
    PRESENCE_FORBIDDEN,   /* only of a user who was named */
};

struct called {
    const char *id; /* as the targets or the roster have it */
    enum presence presence;
    const struct unit *unit; /* or NULL */
};

struct roll_call {
    struct called *items;
    size_t count;
};

/*
 * Takes vetted targets, and fills the roll, in the call's arena and in their order, with each unit
 * once. With `enlist`, users get a unit where a channel suggests one. Audits the action, and its
 * refusal for those named. STATUS_INVALID beyond MOST_CALLED.
 */
enum status roll_call_take(struct core *core, struct call *call, const char *action,
                           enum right right, const struct targets *targets, bool enlist,
                           struct roll_call *roll);
