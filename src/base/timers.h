/*
 * Timers that read no clock: their owner says what time it is, so tests can run in simulated time.
 * Zeroed timers and sets are ready for use.
 */
#pragma once

#include "base/clock.h"

struct timer {
    void (*fire)(struct timer *timer, time_ms now); /* finds its owner with CONTAINER_OF */
    time_ms due;
    size_t place; /* in the heap, from 1; 0 while stopped */
};

struct timers {
    struct timer **heap;
    size_t count, capacity;
};

/* Starts the timer, or moves it if it is running. It fires once. */
void timers_start(struct timers *timers, struct timer *timer, time_ms due);

/* Safe on a timer that is not running. */
void timers_stop(struct timers *timers, struct timer *timer);

static inline bool timer_is_running(const struct timer *timer)
{
    return timer->place != 0;
}

/* When the next timer is due, or TIME_NEVER. */
time_ms timers_next(const struct timers *timers);

/* Fires those that are due, earliest first: all of them, or at most so many. */
void timers_run(struct timers *timers, time_ms now);
void timers_run_some(struct timers *timers, time_ms now, size_t most);

/* Makes those that are due from `from` to `to` due so much earlier. */
void timers_hasten(struct timers *timers, time_ms from, time_ms to, time_ms by);

void timers_free(struct timers *timers);
