/* Takes units out of memory at once, and then out of the store, trying until that succeeds. */
#pragma once

#include "core/units/units.h"

/* Frees the unit. */
void unit_removal_add(struct core *core, struct unit *unit, time_ms now);

/* Also clears the files of every trace of those units, and of the records removed before. */
void unit_removal_scrub(struct core *core, time_ms now);

/* Finishes the call once all that was asked for so far is done, or an attempt has failed. */
enum status unit_removal_await(struct core *core, struct call *call);
