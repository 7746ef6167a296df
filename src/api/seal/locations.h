/* ValTargetUe, and what is told about one. */
#pragma once

#include "api/exchange.h"
#include "core/units/report_date.h"
#include "store/location.h"

/* Both kinds of ID name a user. Answers keep the kind and the spelling that the caller used. */
struct val_target {
    const char *id; /* canonical */
    const char *user, *ue;
};

struct val_targets {
    const struct val_target *items;
    size_t count;
};

extern const struct schema val_target_schema;

void val_target_write(struct buf *out, const char *name, const struct val_target *target);

/* For a user whom the caller has not named. */
struct val_target val_target_of(const struct location *location);

/* LocationInfo of TS 29.122. Its age is left out if `now` is 0. */
void location_write_info(struct buf *out, const char *name, const struct location *location,
                         time_ms now);

/* The members that LMInformation and LocationReport share. */
void location_write_members(struct buf *out, const struct val_target *target,
                            const struct location *location, time_ms now);
