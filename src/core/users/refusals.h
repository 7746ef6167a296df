/* The users whom an answer leaves out for want of a right, collected for one audit entry. */
#pragma once

#include "base/name_set.h"
#include "core/users/people.h"

/* A zeroed one is ready for use. */
struct refusals {
    struct name_set users; /* by their main IDs */
    struct strings ids;    /* as they were named */
    size_t count;
    struct arena arena;
};

/* `id` is the one by which the person was named. */
void refusals_add(struct refusals *refusals, const struct person *person, const char *id);

/* Both leave it empty. Nothing is audited for none. */
void refusals_audit(struct refusals *refusals, struct core *core, struct call *call,
                    const char *action);
void refusals_clear(struct refusals *refusals);
