/* A walker or a vehicle that roams a grid of streets, and keeps within reach of a centre. */
#pragma once

#include "lms-sim/dice.h"
#include "lms-sim/report.h"

struct territory {
    struct geo_point centre;
    double radius; /* metres */
};

struct track {
    struct dice dice;
    struct territory territory;
    double cruise;  /* its usual speed */
    struct fix leg; /* at the start of the current straight */
    time_ms leg_start, leg_end;
};

/* The same seed gives the same track. */
void track_start(struct track *track, uint64_t seed, struct territory territory, time_ms now);

/* `now` must not go back. */
struct fix track_follow(struct track *track, time_ms now);
