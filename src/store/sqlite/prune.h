/* Removing from the log, in steps small enough to go between two commits. For the writer. */
#pragma once

#include "store/sqlite/chains.h"

/* One step of retention, within the chains' transaction. */
void prune_expired(struct db *db, struct chains *chains, struct retention_step *step);

/* What is left to remove. Start with `era` 0. */
struct removal {
    const uint32_t *units;
    size_t count;
    int64_t era; /* the first unit has no run before it */
};

/* One step of a removal, likewise. Call it until no units are left. */
void prune_units(struct db *db, struct chains *chains, struct removal *removal);
