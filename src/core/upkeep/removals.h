/* Takes units out of memory at once, and then out of the store, trying until that succeeds. */
#pragma once

#include "core/units/units.h"

/* Frees the unit. */
void removals_add(struct core *core, struct unit *unit, time_ms now);

/* Finishes the call once no file has a trace of those units, or of records removed before. */
enum status removals_await(struct core *core, struct call *call);
