#include "core/units/recency.h"

#include "core/units/latest.h"
#include "core/units/report_date.h"

/* This many late fixes in a row, spaced as their arrivals are, show a slow clock and no backlog. */
enum { LIVE_RUN = 3 };

/* A clock that is set back by less soon catches up with the unit's position by itself. */
#define SLIGHTLY_LATE (5 * SECOND)

static bool is_same_fix(const struct position *a, const struct position *b)
{
    return a->measured_at == b->measured_at && a->point.lat == b->point.lat &&
           a->point.lon == b->point.lon;
}

bool recency_overrules_date(const struct unit *unit)
{
    return unit->late_run.last_was_live;
}

/* Of two with the same date the later arrival wins, unless it is uploaded history. */
static bool is_newer(time_ms difference, const struct location *location)
{
    return difference > 0 || (difference == 0 && !location->uploaded);
}

/* Counts a fix that seems late. True once the run shows that the radio's clock was set back. */
static bool completes_run(struct late_run *run, struct report_date date, bool slightly_late)
{
    if (run->length && date.measured_at == run->measured_at)
        return false;
    struct report_date before = {run->measured_at, run->received_at};
    /* Retransmissions of fixes that were taken in quick succession keep pace by chance. */
    bool by_chance = slightly_late && date.measured_at - run->measured_at < SECOND;
    int length = run->length && !by_chance && dates_keep_pace(before, date) ? run->length + 1 : 1;
    *run = (struct late_run){date.measured_at, date.received_at, (uint8_t)MIN_OF(length, LIVE_RUN),
                             run->clock_set_back || length >= LIVE_RUN};
    return length >= LIVE_RUN;
}

static bool continues_slow_clock(const struct position *last, struct report_date date)
{
    return last->clock_behind && dates_keep_pace(date_of_fix(last), date);
}

static void flag_clock_behind(struct location *location)
{
    if (location->measured_at >= location->received_at)
        return; /* the radio's clock was set back, but is still ahead of ours */
    location->flags |= FLAG_CLOCK_BEHIND;
    if (location->position)
        ((struct position *)location->position)->clock_behind = true;
}

/* `last` is the unit's position, and another fix than the location's. */
static bool is_newest_fix(struct late_run *run, const struct position *last,
                          struct location *location)
{
    struct report_date date = date_of_fix(location->position);
    if (last->received_at > date.received_at)
        return true; /* our own clock was set back, which must not freeze the unit */
    bool newer = is_newer(dates_compare(date, date_of_fix(last)), location);
    if (location->uploaded)
        return newer;

    /* After an outage, a clock that was set back must show again that its fixes are live. */
    bool seems_late =
        !newer || (run->clock_set_back && date.measured_at < date.received_at - MINUTE);
    bool slightly_late = !newer && last->measured_at - date.measured_at < SLIGHTLY_LATE;
    if (continues_slow_clock(last, date) ||
        (seems_late && completes_run(run, date, slightly_late))) {
        flag_clock_behind(location);
        *run = (struct late_run){.clock_set_back = true, .last_was_live = true};
        return true;
    }
    if (!seems_late)
        *run = (struct late_run){0};
    return newer;
}

static bool is_newest_report(const struct unit *unit, const struct log_entry *report)
{
    const struct location *location = &report->location;
    bool our_clock_was_set_back = unit->accepted.report > location->received_at;
    return is_newer(report->ordered_at - unit->accepted.report, location) || our_clock_was_set_back;
}

void recency_judge(struct core *core, struct unit *unit, struct log_entry *report)
{
    struct location *location = &report->location;
    struct position *fix = (struct position *)location->position, last;
    unit->late_run.last_was_live = false;
    bool has_last = latest_accepted_position(core->latest, unit, &last);
    bool repeat = fix && has_last && is_same_fix(fix, &last);
    bool new_fix = fix && !repeat && (!has_last || is_newest_fix(&unit->late_run, &last, location));
    if (repeat) {
        fix->received_at = MIN_OF(last.received_at, location->received_at);
        fix->clock_behind = last.clock_behind;
    }
    if ((!fix || repeat) && has_last && continues_slow_clock(&last, date_of_report(location)))
        flag_clock_behind(location);
    report->ordered_at = date_time(date_of_report(location));

    /* With a wrong clock a report is dated by receipt, so only its fix can show that it is late. */
    bool late_by_fix = fix && !repeat && !new_fix && fix->measured_at == location->measured_at;
    bool newest = is_newest_report(unit, report) && !late_by_fix;
    if (newest)
        report->traits |= TRAIT_NEWEST;
    if (new_fix || (repeat && newest))
        report->traits |= TRAIT_NEWEST_FIX;
}
