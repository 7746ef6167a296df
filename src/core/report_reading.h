/* Makes the best of a report: drops bad values, fills in times, and flags the doubtful. */
#pragma once

#include "core/reports/reports.h"

/*
 * Fills `location`, in the scrutiny's arena. STATUS_INVALID for a routine report that names its
 * sender badly, or whose values are all unreadable; never for an emergency.
 */
enum status report_read(const struct report *report, time_ms now, struct scrutiny *scrutiny,
                        struct location *location);
