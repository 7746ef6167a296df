/*
 * Holds long work back to what the daemon's other threads leave of one processor. A low priority
 * is not enough: once such a thread runs, the kernel lets it finish its turn while reports wait.
 */
#pragma once

#include <stdint.h>

/* Zeroed it is ready. For one thread. */
struct pace {
    int64_t others_ns; /* their processor time at the last rest */
};

/* Sleeps for as long as the others have worked since the last call, but only for a moment. */
void pace_rest(struct pace *pace);
