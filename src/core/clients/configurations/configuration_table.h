/*
 * The table of configurations: stored, indexed by target, and in force or not by their schedules
 * and expiry. Watchers hear `configuration_changed` whenever one may have begun or ceased to apply.
 * It checks no caller's rights: configurations.c does.
 */
#pragma once

#include "core/clients/configurations/configurations.h"
#include "core/journal.h"
#include "core/users/target_index.h"
#include "core/watcher.h"

/* The stored form. */
extern const struct schema whole_configuration_schema;

struct held_configuration {
    const char *id;
    struct configuration *configuration;
    uint64_t version; /* unique among all that this process has held */
    bool in_force;    /* by its schedules and its expiry */
    struct target_set *except;
    struct configurations *table;
    struct timer change;
    struct expiry expiry;
};

struct configurations {
    struct core *core;
    struct collection collection;
    struct table held;
    struct target_index by_target;
    struct multimap by_user; /* those owned by users, whose rights can change */
    uint64_t last_version;
    struct watcher watcher;
};

struct held_configurations {
    const struct held_configuration **items;
    size_t count;
};

/* As configurations_peek, counting pending changes: for building an update on what it replaces. */
const struct configuration *configurations_newest(struct configurations *configurations,
                                                  const char *id);

/* Those whose targets, exceptions and owner's rights cover the user, in force or not. Oldest first.
 */
struct held_configurations configurations_reaching(const struct configurations *configurations,
                                                   const struct person *person,
                                                   struct arena *arena);

/* Those in force that reach the user, oldest first. */
struct held_configurations configurations_applying(const struct configurations *configurations,
                                                   const struct person *person,
                                                   struct arena *arena);

/* Both write in the journal's batch, together with the subscription that serves the callback. */
void configurations_write(struct configurations *configurations,
                          const struct configuration *configuration);
void configurations_erase(struct configurations *configurations, const char *id);
