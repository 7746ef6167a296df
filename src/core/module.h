/* How core starts and stops its parts. core.c lists them, each after those that it stands on. */
#pragma once

#include "core/core.h"

struct person;
struct unit;

struct module {
    /* Sets the module's member of `core`, and restores its state from the store. */
    enum status (*open)(struct core *core, time_ms now, struct fault *fault);
    void (*close)(struct core *core); /* also after an `open` that failed */

    /* Optional. The daemon is stopping: end what waits on peers, and write what should be kept. */
    void (*drain)(struct core *core, time_ms now);

    /* Optional. False while the module awaits a callback from the store. */
    bool (*is_idle)(const struct core *core);

    /* Optional. The unit is about to be freed, and its number will later stand for another. */
    void (*forget_unit)(struct core *core, struct unit *unit, time_ms now);

    /* Optional. Writes the removal of the module's records of this user. */
    void (*erase_person)(struct core *core, const struct person *person, time_ms now);
};

/* These call that function of every module, the last first. */
void modules_forget_unit(struct core *core, struct unit *unit, time_ms now);
void modules_erase_person(struct core *core, const struct person *person, time_ms now);

extern const struct module journal_module;
extern const struct module audit_module;
extern const struct module tokens_module;
extern const struct module statistics_module;
extern const struct module traces_module;
extern const struct module directory_module;
extern const struct module people_module;
extern const struct module keyring_module;
extern const struct module rosters_module;
extern const struct module labels_module;
extern const struct module units_module;
extern const struct module latest_module;
extern const struct module emergencies_module;
extern const struct module areas_module;
extern const struct module feeds_module;
extern const struct module subscriptions_module;
extern const struct module streams_module;
extern const struct module clients_module;
extern const struct module errands_module;
extern const struct module registrations_module;
extern const struct module configurations_module;
extern const struct module queries_module;
extern const struct module provisioning_module;
extern const struct module ripples_module;
extern const struct module requests_module;
extern const struct module history_requests_module;
extern const struct module reports_module;
extern const struct module handsets_module;
extern const struct module removals_module;
extern const struct module retention_module;
