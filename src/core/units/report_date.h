/*
 * When a report or a fix was made. A radio's clock may be wrong, so its date counts only as far as
 * the time of receipt bears it out. Every order and every age follows from the functions here.
 */
#pragma once

#include "store/log_entry.h"

struct report_date {
    time_ms measured_at; /* by the radio's clock */
    time_ms received_at; /* by ours */
    bool clock_behind;   /* the radio's clock is known to be behind, so the report is not late */
};

struct report_date date_of_report(const struct location *location);
struct report_date date_of_fix(const struct position *position);

/* The sender gave no date, so the time of receipt stands in for it. */
bool date_is_absent(struct report_date date);

/* Whether the report's fix came in an earlier report too: it then keeps its first receipt. */
bool report_repeats_fix(const struct log_entry *report);

/* The earlier of measurement and receipt; the receipt, if the clock is behind. */
time_ms date_time(struct report_date date);

/* The date_time of the location's position or, if it has none, of its report. Ages start here. */
time_ms location_time(const struct location *location);

/* FLAG_CLOCK_AHEAD, FLAG_CLOCK_BEHIND or 0, as far as one date alone can show. */
unsigned date_clock_flags(struct report_date date);

/*
 * Negative if `a` was made before `b`, and 0 if they have the same date. Two dates from the same
 * wrong clock keep that clock's order; all others go by date_time.
 */
int dates_compare(struct report_date a, struct report_date b);

/* Whether the radio's clock has advanced from `earlier` to `later` by as much as ours. */
bool dates_keep_pace(struct report_date earlier, struct report_date later);
