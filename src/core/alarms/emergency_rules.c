/*
 * What a report means for its unit's emergencies: docs/notifications.md has the rules as a table.
 *
 * The date of a report is often only that of its fix, and a backlog comes in any order. So each
 * emergency keeps the dates of its first and last report, and of the nearest routine reports on
 * either side. A new emergency report belongs to it unless a routine one divides them, and wherever
 * the dates leave doubt, a new alarm is raised. tests/simulation holds this against radios' truth.
 */
#include "core/alarms/emergency_table.h"
#include "core/units/latest.h"
#include "core/units/recency.h"

#include <assert.h>
#include <math.h>

/* Uploaded emergency reports that follow each other within this time are of one emergency. */
#define UPLOAD_PAUSE MINUTE

/* How long after an emergency's last report a late one can still show that it was two. */
#define LATEST_BACKLOG (7 * DAY)

/* An emergency report dated so long before an emergency's first is hardly one of its own. */
#define LONG_OUTAGE (10 * MINUTE)

/* A report that has been journalled. */
struct arrival {
    struct emergencies *emergencies;
    const struct unit *unit;
    const struct log_entry *report;
    struct report_date date;
    const char *cause;
    time_ms now;
};

static const struct list *all_of(const struct emergencies *emergencies, const struct unit *unit)
{
    static const struct list none;
    const struct unit_emergencies *of = emergencies_of(emergencies, unit->number);
    return of ? &of->kept : &none;
}

static struct kept_emergency *going_on(const struct emergencies *emergencies,
                                       const struct unit *unit)
{
    LIST_FOR_EACH (link, all_of(emergencies, unit)) {
        if (!kept_of(link)->record->shown.ended_at)
            return kept_of(link);
    }
    return NULL;
}

const struct emergency *emergencies_going_on(const struct emergencies *emergencies,
                                             const struct unit *unit)
{
    const struct kept_emergency *kept = going_on(emergencies, unit);
    return kept ? &kept->record->shown : NULL;
}

time_ms emergencies_last_heard(const struct emergencies *emergencies, const struct unit *unit)
{
    const struct emergency_record *record = going_on(emergencies, unit)->record;
    return MAX_OF(record->first.received_at, record->last.received_at);
}

bool emergencies_concern(const struct emergencies *emergencies, const struct unit *unit)
{
    LIST_FOR_EACH (link, all_of(emergencies, unit)) {
        if (!emergency_is_over(&kept_of(link)->record->shown))
            return true;
    }
    return false;
}

bool emergencies_await_routine(const struct emergencies *emergencies, const struct unit *unit,
                               time_ms now)
{
    const struct unit_emergencies *of = emergencies_of(emergencies, unit->number);
    return going_on(emergencies, unit) ||
           (of && of->uploading && now - of->uploaded_at <= UPLOAD_PAUSE);
}

static bool is_before(struct report_date a, struct report_date b)
{
    return dates_compare(a, b) < 0;
}

static void end(struct emergencies *emergencies, struct kept_emergency *kept, time_ms now)
{
    assert(kept && !kept->record->shown.ended_at);
    struct emergency_record record = *kept->record;
    record.shown.ended_at = now;
    emergency_raise(emergencies, kept, TRANSITION_END, NULL, now);
    emergency_save(emergencies, kept, &record);
}

void emergencies_end(struct emergencies *emergencies, const struct unit *unit, time_ms now)
{
    emergencies_write_again(emergencies, unit);
    end(emergencies, going_on(emergencies, unit), now);
}

/* Tells two fixes apart. It outlasts retention, so it has too few bits to give the place away. */
static int64_t mark_of(const struct position *fix)
{
    return fix ? llround((fix->point.lat + 3 * fix->point.lon) * 1e7) % 65521 : 0;
}

/* The start shows where the alarm was raised, if the report says; else where the unit last was. */
static struct kept_emergency *start(const struct arrival *arrival, struct emergency_record record)
{
    struct emergencies *emergencies = arrival->emergencies;
    const struct location *reported = &arrival->report->location;
    struct location *location = &record.shown.location;
    struct arena arena = {0};
    if (reported->emergency && (reported->position || reported->uploaded))
        *location = *reported;
    else
        latest_accepted_view(emergencies->core->latest, arrival->unit, arrival->now, &arena,
                             location);
    location->emergency = true;
    location->received_at = arrival->now;
    record.shown.started_at = location->uploaded ? date_time(record.first) : arrival->now;
    record.shown.cause = arrival->cause;
    if (!record.last_dated.received_at && !date_is_absent(record.last))
        record.last_dated = record.last;
    if (reported->emergency)
        record.first_mark = record.last_mark = mark_of(reported->position);

    struct kept_emergency *kept = emergency_add(emergencies, arrival->unit, &record, arrival->now);
    emergency_raise(emergencies, kept, TRANSITION_START, location, arrival->now);
    emergency_save(emergencies, kept, kept->record);
    arena_free(&arena);
    return kept;
}

/* The report's date is only that of a fix which the unit had sent before. */
static bool is_dated_by_old_fix(const struct log_entry *report)
{
    const struct location *location = &report->location;
    return report_repeats_fix(report) && location->measured_at == location->position->measured_at;
}

static void extend(const struct arrival *arrival, struct kept_emergency *kept)
{
    struct emergency_record record = *kept->record;
    const int64_t mark = mark_of(arrival->report->location.position);
    const bool clock_set_back =
        recency_overrules_date(arrival->unit) && is_before(arrival->date, record.last);
    /* A time of receipt cannot show that a routine report of a clock that is behind is late. */
    bool first_date = date_is_absent(record.first) && arrival->date.clock_behind;
    if (is_before(arrival->date, record.first) || clock_set_back || first_date) {
        record.first = arrival->date;
        record.first_mark = mark;
    }
    if (!is_before(arrival->date, record.last) || clock_set_back) {
        record.last = arrival->date;
        record.last_mark = mark;
    }
    if (!date_is_absent(arrival->date) &&
        (!is_before(arrival->date, record.last_dated) || clock_set_back))
        record.last_dated = arrival->date;
    if (arrival->report->traits & TRAIT_NEWEST)
        record.shown.cause = arrival->cause;
    emergency_save(arrival->emergencies, kept, &record);
}

/* Whether a routine report has come between this emergency report and the emergency's others. */
static bool is_of_another(const struct emergency_record *known, const struct log_entry *report)
{
    struct report_date date = date_of_report(&report->location);
    if (known->in_doubt && !is_before(date, known->last))
        return true;
    if (known->later_routine.received_at && !is_before(date, known->later_routine))
        return true;
    if (!known->routine.received_at)
        return false;
    /* Indoors, one emergency may have both undated reports and some that an old fix dates. */
    bool indoors = is_dated_by_old_fix(report) &&
                   (date_is_absent(known->first) || date.measured_at == known->first.measured_at);
    if (is_before(date, known->routine))
        return !indoors;

    /* After the clock is set back, the routine report that cancelled it looks older than it. */
    bool routine_since = known->routine.received_at > known->last.received_at;
    bool far_back = date_time(date) < date_time(known->first) - LONG_OUTAGE;
    if (routine_since && (known->shown.acknowledged_at || far_back) &&
        is_before(date, known->first) && !indoors)
        return true;

    /* A slow clock makes the routine report that ended an undated emergency look older than it. */
    return date_is_absent(known->last) && !date_is_absent(date) && routine_since;
}

/* `before` is the unit's newest report until this one, or zeroed. */
static void start_live(const struct arrival *arrival, struct kept_emergency *known,
                       struct report_date before)
{
    struct emergency_record record = {.first = arrival->date, .last = arrival->date};
    if (known) {
        /* The unit is still in the later of the two, which no older routine report may end. */
        const bool dates_hold = !recency_overrules_date(arrival->unit);
        if (dates_hold && is_before(arrival->date, known->record->last))
            record.last = known->record->last;
        if (dates_hold && is_before(arrival->date, known->record->last_dated))
            record.last_dated = known->record->last_dated;
        if (!is_before(arrival->date, known->record->routine))
            record.routine = known->record->routine;
        end(arrival->emergencies, known, arrival->now);
    } else if (before.received_at && is_before(before, arrival->date)) {
        record.routine = before;
    } else if (before.received_at && is_before(arrival->date, before)) {
        record.later_routine = before;
    }
    /* A late routine report that ended the last emergency may have hidden a newer one. */
    const struct list_link *last = all_of(arrival->emergencies, arrival->unit)->last;
    for (const struct list_link *link = last; link && !record.later_routine.received_at;
         link = link->previous) {
        if (is_before(record.last, kept_of(link)->record->later_routine))
            record.later_routine = kept_of(link)->record->later_routine;
    }
    /* An earlier emergency has ended, so it divides as a routine report does. */
    if (last && !record.routine.received_at && is_before(kept_of(last)->record->last, record.first))
        record.routine = kept_of(last)->record->last;
    /* Whatever is uploaded after this is not the rest of an earlier upload. */
    start(arrival, record)->of->uploading = NULL;
}

/* A stuck clock gives all emergencies one date, so at either end the fix must be the same too. */
static bool spans(const struct emergency_record *known, const struct location *upload)
{
    struct report_date date = date_of_report(upload);
    int64_t mark = mark_of(upload->position);
    return (is_before(known->first, date) && is_before(date, known->last)) ||
           (dates_compare(date, known->first) == 0 && mark == known->first_mark) ||
           (dates_compare(date, known->last) == 0 && mark == known->last_mark);
}

/* The emergency that an uploaded report belongs to, or NULL if it tells of a new one. */
static struct kept_emergency *owner_of_upload(const struct emergencies *emergencies,
                                              const struct unit *unit,
                                              const struct location *upload)
{
    struct report_date date = date_of_report(upload);
    LIST_FOR_EACH (link, all_of(emergencies, unit)) {
        if (spans(kept_of(link)->record, upload))
            return kept_of(link);
    }
    const struct unit_emergencies *of = emergencies_of(emergencies, unit->number);
    if (!of || !of->uploading || date.received_at - of->uploaded_at > UPLOAD_PAUSE)
        return NULL;
    bool divided = of->routine.received_at &&
                   !is_before(of->routine, of->uploading->record->last) &&
                   !is_before(date, of->routine);
    return divided ? NULL : of->uploading;
}

static void take_upload(const struct arrival *arrival, struct kept_emergency *known,
                        struct report_date before)
{
    if (known) {
        extend(arrival, known);
    } else {
        known = start(arrival,
                      (struct emergency_record){.first = arrival->date, .last = arrival->date});
        end(arrival->emergencies, known, arrival->now);
        known->of->uploading = known;
        known->of->routine = is_before(arrival->date, before) ? before : (struct report_date){0};
    }
    if (known->of->uploading == known)
        known->of->uploaded_at = arrival->now;
}

/* The routine report lies between two reports of `known`, so there were two emergencies. */
static void split(const struct arrival *arrival, struct kept_emergency *known)
{
    struct emergency_record earlier = *known->record;
    const struct emergency_record later = {.first = earlier.last,
                                           .last = earlier.last,
                                           .last_dated = earlier.last_dated,
                                           .routine = arrival->date,
                                           .later_routine = earlier.later_routine,
                                           .first_mark = earlier.last_mark,
                                           .last_mark = earlier.last_mark};
    const bool has_ended = earlier.shown.ended_at;
    earlier.last = earlier.first;
    earlier.last_mark = earlier.first_mark;
    emergency_save(arrival->emergencies, known, &earlier);
    if (!has_ended)
        end(arrival->emergencies, known, arrival->now);
    struct kept_emergency *started = start(arrival, later);
    if (has_ended)
        end(arrival->emergencies, started, arrival->now);
}

/* The routine report is dated before the emergency, which goes on. */
static void note_routine(const struct arrival *arrival, struct kept_emergency *known)
{
    struct emergency_record record = *known->record;
    /* Indoors, a radio whose emergency is cancelled has only its old fix to say so with. */
    bool doubts = is_dated_by_old_fix(arrival->report) && !arrival->report->location.uploaded;
    bool is_latest = !record.routine.received_at || is_before(record.routine, arrival->date) ||
                     (date_is_absent(record.last) && (arrival->report->traits & TRAIT_NEWEST_FIX));
    record.in_doubt |= doubts;
    if (is_latest)
        record.routine = arrival->date;
    if (doubts || is_latest)
        emergency_save(arrival->emergencies, known, &record);
}

static bool is_ended_by(const struct emergency_record *known, const struct arrival *routine)
{
    /* `last` may be a time of receipt, which a wrong clock's date cannot be held against. */
    return recency_overrules_date(routine->unit) ||
           (!is_before(routine->date, known->last) && !is_before(routine->date, known->last_dated));
}

static void take_routine(const struct arrival *arrival, struct kept_emergency *live, bool ends)
{
    struct unit_emergencies *of = emergencies_of(arrival->emergencies, arrival->unit->number);
    struct kept_emergency *spanning = NULL;
    if (!(arrival->report->traits & TRAIT_NEWEST) || arrival->report->location.uploaded)
        of->uploading = NULL;
    else if (!of->routine.received_at)
        of->routine = arrival->date;
    LIST_FOR_EACH (link, &of->kept) {
        const struct emergency_record *known = kept_of(link)->record;
        if (is_before(known->first, arrival->date) && is_before(arrival->date, known->last) &&
            !recency_overrules_date(arrival->unit))
            spanning = kept_of(link);
        else if (emergency_is_over(&known->shown) &&
                 known->last.received_at < arrival->now - LATEST_BACKLOG)
            emergency_remove(arrival->emergencies, kept_of(link));
    }
    if (ends || spanning)
        emergency_hold(arrival->emergencies, arrival->report, false);
    if (ends)
        end(arrival->emergencies, live, arrival->now);
    else if (live && live != spanning)
        note_routine(arrival, live);
    if (spanning)
        split(arrival, spanning);
}

/* The date of the unit's newest report so far, if that is a routine one. */
static struct report_date last_routine(const struct emergencies *emergencies,
                                       const struct unit *unit, time_ms now)
{
    struct arena arena = {0};
    struct location location;
    latest_accepted_view(emergencies->core->latest, unit, now, &arena, &location);
    arena_free(&arena);
    return location.emergency ? (struct report_date){0} : date_of_report(&location);
}

const struct log_entry *emergencies_accept_report(struct emergencies *emergencies,
                                                  struct unit *unit, struct log_entry *report,
                                                  const char *cause)
{
    struct latest *latest = emergencies->core->latest;
    const struct location *location = &report->location;
    if (!location->emergency && !all_of(emergencies, unit)->count)
        return latest_accept(latest, unit, report);

    struct kept_emergency *live = going_on(emergencies, unit);
    struct arrival arrival = {emergencies, unit, .date = date_of_report(location), cause,
                              report->logged_at};
    if (!location->emergency) {
        bool ends = live && is_ended_by(live->record, &arrival);
        if (ends)
            report->traits |= TRAIT_NEWEST;
        else if (live)
            report->traits = (report->traits & ~(unsigned)TRAIT_NEWEST) | TRAIT_DURING_EMERGENCY;
        arrival.report = latest_accept(latest, unit, report);
        take_routine(&arrival, live, ends);
    } else if (location->uploaded) {
        struct report_date before = last_routine(emergencies, unit, arrival.now);
        struct kept_emergency *known = owner_of_upload(emergencies, unit, location);
        report->traits &= ~(unsigned)TRAIT_NEWEST; /* what is past is not how the unit is now */
        arrival.report = latest_accept(latest, unit, report);
        emergency_hold(emergencies, arrival.report, !known);
        take_upload(&arrival, known, before);
    } else if (live && !is_of_another(live->record, report)) {
        arrival.report = latest_accept(latest, unit, report);
        if (report->traits & (TRAIT_NEWEST | TRAIT_NEWEST_FIX))
            emergency_hold(emergencies, arrival.report, false);
        extend(&arrival, live);
    } else {
        struct report_date before = last_routine(emergencies, unit, arrival.now);
        report->traits |= live ? 0 : TRAIT_NEWEST;
        arrival.report = latest_accept(latest, unit, report);
        emergency_hold(emergencies, arrival.report, true);
        start_live(&arrival, live, before);
    }
    return arrival.report;
}
