/* Hours of the week, in UTC. */
#pragma once

#include "base/clock.h"
#include "base/schema.h"

struct schedule {
    unsigned days;    /* on which it begins: bit 0 is Monday; none means every day */
    time_ms from, to; /* since midnight; it ends on the next day unless `to` is later than `from` */
};

struct schedules {
    const struct schedule *items;
    size_t count;
};

extern const struct schema schedule_schema;

/* Without any schedule, always. */
bool schedules_hold(struct schedules schedules, time_ms now);

/* The next time after `now` at which that may change, or TIME_NEVER. */
time_ms schedules_next_change(struct schedules schedules, time_ms now);
