#include "base/timers.h"

static void put(struct timers *timers, struct timer *timer, size_t place)
{
    timers->heap[place] = timer;
    timer->place = place;
}

/* Finds the timer's place in the heap, starting from the vacant `place`. */
static void settle(struct timers *timers, struct timer *timer, size_t place)
{
    struct timer **heap = timers->heap;
    for (; place > 1 && heap[place / 2]->due > timer->due; place /= 2)
        put(timers, heap[place / 2], place);
    for (size_t child; (child = place * 2) <= timers->count; place = child) {
        if (child < timers->count && heap[child + 1]->due < heap[child]->due)
            child++;
        if (heap[child]->due >= timer->due)
            break;
        put(timers, heap[child], place);
    }
    put(timers, timer, place);
}

void timers_start(struct timers *timers, struct timer *timer, time_ms due)
{
    if (!timer->place) {
        timer->place = ++timers->count;
        timers->heap =
            mem_grow(timers->heap, &timers->capacity, timers->count + 1, sizeof *timers->heap);
    }
    timer->due = due;
    settle(timers, timer, timer->place);
}

void timers_stop(struct timers *timers, struct timer *timer)
{
    if (!timer->place)
        return;
    struct timer *last = timers->heap[timers->count--];
    if (last != timer)
        settle(timers, last, timer->place);
    timer->place = 0;
}

time_ms timers_next(const struct timers *timers)
{
    return timers->count ? timers->heap[1]->due : TIME_NEVER;
}

void timers_run(struct timers *timers, time_ms now)
{
    timers_run_some(timers, now, SIZE_MAX);
}

void timers_run_some(struct timers *timers, time_ms now, size_t most)
{
    for (; most && timers->count && timers_next(timers) <= now; most--) {
        struct timer *timer = timers->heap[1];
        timers_stop(timers, timer);
        timer->fire(timer, now);
    }
}

void timers_hasten(struct timers *timers, time_ms from, time_ms to, time_ms by)
{
    /* One that moves changes places only with those that have been passed. */
    for (size_t place = 1; place <= timers->count; place++) {
        struct timer *timer = timers->heap[place];
        if (timer->due >= from && timer->due <= to)
            timers_start(timers, timer, timer->due - by);
    }
}

void timers_free(struct timers *timers)
{
    free(timers->heap);
    *timers = (struct timers){0};
}
