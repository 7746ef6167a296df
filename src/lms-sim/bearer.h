/* What carries a fleet's traffic. A protocol fills in this table, and tells the fleet what it
 * hears. */
#pragma once

#include "lms-sim/radio.h"

/* Each request ends in one call of fleet_note_registration or fleet_note_report, now or later. */
struct bearer {
    /* A lifetime of 0 ends the registration. */
    void (*send_registration)(struct bearer *bearer, const struct radio *radio, time_ms lifetime);
    void (*send_report)(struct bearer *bearer, const struct radio *radio,
                        const struct report *report, bool late);

    /* Run the loop afterwards, so that its handles close. */
    void (*close)(struct bearer *bearer);
};
