/* The configurations that exist: stored, indexed by target, and in force or not as time passes. */
#pragma once

#include "core/journal.h"
#include "core/clients/configurations/configurations.h"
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

/* By its targets, its exceptions and its owner's rights, whether it is in force or not. */
bool configuration_reaches(const struct held_configuration *held, const struct person *person);

/* Those in force that reach the user, oldest first. */
struct held_configurations configurations_applying(const struct configurations *configurations,
                                                   const struct person *person,
                                                   struct arena *arena);

/* As it will be once what is on its way to disk has arrived; or NULL. */
const struct configuration *configurations_newest(struct configurations *configurations,
                                                  const char *id);

/* Both write in the journal's batch, together with the subscription that serves the callback. */
void configurations_write(struct configurations *configurations,
                          const struct configuration *configuration);
void configurations_erase(struct configurations *configurations, const char *id);
