/*
 * The grants in force, and what they add up to for one caller. A grant gives rights to users, or to
 * whoever is in a group at the time, and counts until it expires, even if its removal cannot be
 * stored. core/admin/grants.h has the operations.
 */
#pragma once

#include "core/collection.h"
#include "core/users/target_index.h"
#include "core/users/user_rights.h"
#include "core/watcher.h"

struct grant {
    const char *id;
    struct targets to;
    struct user_rights rights;
    time_ms expires_at;
    const char *note;
    time_ms created_at; /* set by core */
};

extern const struct schema grant_schema;

struct held_grant {
    struct grant grant;
    void *texts;
    struct expiry expiry;
    bool in_force;
    uint64_t mark;  /* random: the sum of the marks tells one set of grants from another */
    uint64_t visit; /* the last search that found it */
};

struct grants {
    struct core *core;
    struct collection collection;
    struct watcher watcher;
    struct table held;
    struct target_index by_grantee;
    uint64_t visits;
    struct table sums;   /* for each set of grants that a caller has had */
    size_t summed_names; /* in all of those */
};

/* Whom a credential stands for: its IDs, with the directory's, and the groups that it claims. */
struct holder {
    struct person person;
    struct strings groups;
};

bool holder_is_among(const struct core *core, const struct holder *holder,
                     const struct target_set *set);

/* Visits each grant in force that goes to the holder, once. */
void grants_visit(struct grants *grants, const struct holder *holder,
                  void (*visit)(void *arg, struct held_grant *held), void *arg);

/* NULL if no grant goes to the holder. It lasts until the watchers hear `grants_changed`. */
const struct right_sets *grants_sum(struct grants *grants, const struct holder *holder);
