/*
 * Gathers the units of the users whom a query names, one user at a time, so that a task can yield
 * between any two. It also keeps those who are left out for want of the right, for the audit trail.
 */
#pragma once

#include "base/name_set.h"
#include "core/units/unit_set.h"
#include "core/users/rights.h"

struct gathering {
    struct unit_set units; /* those that are added to core later are left out */

    struct core *core;
    enum right right;
    struct target_walk walk;
    bool were_asked_for;
    struct name_set refused_users; /* by their main IDs */
    struct strings refused_ids;    /* as they were named */
    size_t refused_count;
    struct arena arena;
};

/* It begins with no unit, and nobody to look up. */
void gathering_init(struct gathering *gathering, struct core *core, enum right right);
void gathering_release(struct gathering *gathering);

/* Use one of the two, once. Only those asked for can count as refused. Both copy the targets. */
void gathering_ask_for(struct gathering *gathering, const struct targets *targets);
void gathering_take_reach(struct gathering *gathering, const struct clearance *clearance);

/* Looks up the next user, in about a microsecond. False if none is left. */
bool gathering_step(struct gathering *gathering, const struct clearance *clearance);

/* Notes a user who was found in another way, such as by a label, and may not be seen. */
void gathering_refuse(struct gathering *gathering, const char *id);

/* Audits those who were refused since the last time. */
void gathering_audit(struct gathering *gathering, struct call *call, const char *action);
