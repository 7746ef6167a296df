#include "core/units/report_date.h"

#include "base/mem.h"

#include <stdlib.h>

/* Further ahead than this is a wrong clock, not a slight skew. */
#define CLOCK_AHEAD MINUTE

/* Further behind than this is a broken clock (GPS week rollover), not a late report. */
#define CLOCK_BEHIND (365 * DAY)

/* How much the time from a measurement to its receipt varies among live reports. */
#define TRANSIT_JITTER (5 * SECOND)

/* Reports that arrive within this time of each other may be one backlog, in any order. */
#define BACKLOG_WINDOW (10 * SECOND)

/* A clock that is behind and goes back by more than this has been reset. */
#define LONGEST_BACKLOG DAY

struct report_date date_of_report(const struct location *location)
{
    return (struct report_date){location->measured_at, location->received_at,
                                location->flags & FLAG_CLOCK_BEHIND};
}

struct report_date date_of_fix(const struct position *position)
{
    return (struct report_date){position->measured_at, position->received_at,
                                position->clock_behind};
}

unsigned date_clock_flags(struct report_date date)
{
    if (date.measured_at > date.received_at + CLOCK_AHEAD)
        return FLAG_CLOCK_AHEAD;
    return date.measured_at < date.received_at - CLOCK_BEHIND ? FLAG_CLOCK_BEHIND : 0;
}

bool date_is_absent(struct report_date date)
{
    return date.measured_at == date.received_at;
}

bool report_repeats_fix(const struct log_entry *report)
{
    const struct location *location = &report->location;
    return location->position && location->position->received_at != location->received_at;
}

static bool is_behind(struct report_date date)
{
    return date.clock_behind || date_clock_flags(date) == FLAG_CLOCK_BEHIND;
}

time_ms date_time(struct report_date date)
{
    return is_behind(date) ? date.received_at : MIN_OF(date.measured_at, date.received_at);
}

time_ms location_time(const struct location *location)
{
    if (!location->position)
        return date_time(date_of_report(location));
    struct report_date date = date_of_fix(location->position);
    if (!date.received_at) /* in an event or a record that was stored without it */
        date.received_at = location->received_at;
    return date_time(date);
}

/* Whether both dates come from the same wrong clock. `first` arrived no later than `second`. */
static bool share_wrong_clock(struct report_date first, struct report_date second)
{
    time_ms advanced = second.measured_at - first.measured_at;
    time_ms elapsed = second.received_at - first.received_at;
    if (is_behind(first))
        return advanced <= elapsed + TRANSIT_JITTER && advanced > -LONGEST_BACKLOG;
    if (first.measured_at <= first.received_at || date_is_absent(second) || is_behind(second))
        return false;
    /* A clock that is slightly ahead can date a late report in the past. */
    if (!date_clock_flags(first) || date_clock_flags(second))
        return true;
    /* Else the clock has been put right, unless the two are of one backlog. */
    return second.measured_at > second.received_at && elapsed <= BACKLOG_WINDOW;
}

int dates_compare(struct report_date a, struct report_date b)
{
    bool shared = (a.received_at <= b.received_at && share_wrong_clock(a, b)) ||
                  (b.received_at <= a.received_at && share_wrong_clock(b, a));
    time_ms difference = shared ? a.measured_at - b.measured_at : date_time(a) - date_time(b);
    return (difference > 0) - (difference < 0);
}

bool dates_keep_pace(struct report_date earlier, struct report_date later)
{
    time_ms advanced = later.measured_at - earlier.measured_at;
    time_ms elapsed = later.received_at - earlier.received_at;
    return advanced > 0 && llabs(advanced - elapsed) <= MIN_OF(advanced / 2, TRANSIT_JITTER);
}
