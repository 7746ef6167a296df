/* One SIP MESSAGE with a report, whose fields have fixed widths and are patched for each user. */
#pragma once

#include "lms-sim/agent.h"
#include "lms-sim/crowd.h"

struct stencil {
    const struct crowd *crowd;
    struct buf message;
    size_t from_at, identity_at, type_at, cell_at, lon_at, lat_at, time_at;
};

/* The crowd must outlive the stencil. */
void stencil_init(struct stencil *stencil, const struct crowd *crowd, const struct agent *agent);
void stencil_free(struct stencil *stencil);

/* Makes `message`, which is empty or was filled before, the crowd's report `number`. */
void stencil_fill(const struct stencil *stencil, struct buf *message, uint64_t number,
                  const char timestamp[TIME_TEXT_SIZE]);
