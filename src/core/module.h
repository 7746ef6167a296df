/* A module is a part of core with state of its own. core.c lists them, in an order that matters. */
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
