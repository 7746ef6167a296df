/* Finds the units of the users whom a query names, one user at a time, so that a task can yield. */
#pragma once

#include "core/units/unit_set.h"
#include "core/users/refusals.h"
#include "core/users/rights.h"

struct unit_lookup {
    struct unit_set units;
    struct refusals refused;

    struct core *core;
    enum right right;
    struct target_walk walk;
    bool were_asked_for;
    struct arena arena;
};

/* It begins with no unit, and nobody to look up. */
void unit_lookup_init(struct unit_lookup *lookup, struct core *core, enum right right);
void unit_lookup_release(struct unit_lookup *lookup);

/* Use one of the two, once. Only those asked for can count as refused. Both copy the targets. */
void unit_lookup_ask_for(struct unit_lookup *lookup, const struct targets *targets);
void unit_lookup_take_reach(struct unit_lookup *lookup, const struct clearance *clearance);

/* Looks up the next user, in about a microsecond. False if none is left. */
bool unit_lookup_step(struct unit_lookup *lookup, const struct clearance *clearance);

/* Notes a user who was found in another way, such as by a label, and may not be seen. */
void unit_lookup_refuse(struct unit_lookup *lookup, const char *id);
