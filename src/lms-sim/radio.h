/*
 * One MC client's location reporting (TS 24.379 13.3). It knows no protocol and reads no clock: a
 * link carries what it says and hears, and its timers' owner tells it the time.
 */
#pragma once

#include "base/timers.h"
#include "lms-sim/orders.h"
#include "lms-sim/track.h"

struct radio;

/* What radios have in common. It must outlive them. */
struct airwaves {
    struct timers *timers;
    struct territory territory;
    time_ms default_period; /* until a radio is configured; 0 for silence */

    /* The report lasts only during the call. `late` if it waited for coverage. */
    void (*send)(void *arg, const struct radio *radio, const struct report *report, bool late);
    void *arg;

    bool holds_backlog; /* routine reports that waited for coverage then wait to be asked for */
};

/* The seed decides its track. It starts switched off, and within coverage. */
struct radio *radio_new(const struct airwaves *airwaves, uint32_t number, uint64_t seed,
                        time_ms now);
void radio_free(struct radio *radio);

uint32_t radio_number(const struct radio *radio);
bool radio_is_configured(const struct radio *radio);
bool radio_is_covered(const struct radio *radio);

/* Unless it has been configured, it reports after `delay`, and then with the default period. */
void radio_switch_on(struct radio *radio, time_ms delay, time_ms now);

/* It reports no more by itself. */
void radio_switch_off(struct radio *radio);

/* Copies the orders. An update adds to the earlier ones. On failure nothing changes. */
enum status radio_configure(struct radio *radio, const struct orders *orders, bool update,
                            time_ms now, struct fault *fault);

/* Reports at once, whatever the minimum interval. */
void radio_answer(struct radio *radio, const char *request_id, time_ms now);

/* The start and the end of an emergency are both reported at once. */
void radio_set_emergency(struct radio *radio, bool emergency, time_ms now);

/* Out of coverage it keeps its last RADIO_BACKLOG reports, to send, newest first, on its return. */
void radio_set_covered(struct radio *radio, bool covered);

enum { RADIO_BACKLOG = 64 };

/* So many of the reports that a radio has kept, measured within these times. */
struct backlog {
    int64_t count;
    time_ms oldest, newest;
};

struct backlog radio_backlog(const struct radio *radio);

/* Sends those that are wanted, newest first, and keeps the rest. */
void radio_send_backlog(struct radio *radio, struct backlog wanted);
