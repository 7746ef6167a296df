/* What a subscriber is told (TS 23.280 10.9.2.7 and 10.9.2.14), a batch at a time. */
#pragma once

#include "store/log_entry.h"

enum event_type {
    EVENT_LOCATION,  /* a unit's newest report */
    EVENT_EMERGENCY, /* its start, end or acknowledgement */
    EVENT_LABEL,
    EVENT_AREA,
    EVENT_HISTORY, /* a report that came late, or from the client's store */
    EVENT_GAP,     /* retention took the events from `first_lost` to `seq`; needs no asking for */
    EVENT_TICK,    /* one of the subscriber's periods has passed; it is not in the log */
};

/* NULL-terminated. The second has those that can be asked for, as bits: 1U << EVENT_AREA. */
extern const char *const event_type_names[], *const event_choice_names[];

/* NULL-terminated, in the order of enum transition. */
extern const char *const event_transition_names[];

struct event {
    int64_t seq;
    enum event_type type;
    time_ms at;
    const struct location *location; /* NULL for a gap, a tick, and what befalls an area itself */
    const char *area_id, *emergency_id;
    enum transition transition;
    bool current; /* one of the locations that a subscriber gets first */
    int64_t first_lost;
    int64_t resume_after; /* seq, unless the event has overtaken others; not in JSON */
    time_ms period;       /* of a tick; not in JSON */
};

extern const struct schema event_schema;

/* The events, at least one, last until the delivery is finished. A subscriber has one at a time. */
struct delivery {
    const struct event *events;
    size_t count;
    bool unsent; /* set by a courier that found nothing in it to tell, so that it is not counted */
};

struct periods {
    const time_ms *items;
    size_t count;
};

struct delivery_failure {
    const char *cause;
    time_ms retry_after; /* as the subscriber asked, or 0 */
};

/*
 * Ends a delivery and frees it: exactly once, at any time until core is freed, and whether or not
 * the subscriber is still there. `failure` is NULL for a success; else its events will come again.
 */
void delivery_finish(struct delivery *delivery, const struct delivery_failure *failure,
                     time_ms now);
