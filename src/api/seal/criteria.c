#include "api/seal/criteria.h"

#include "api/seal/reading.h"
#include "store/location.h"

/* How far a radio must go for its coordinates to have changed. Less would be noise. */
enum { MOVE_METRES = 25, DAYS_IN_WEEK = 7 };

const char *const notification_method_names[] = {"", "PERIODIC", "ONE_TIME", "ON_EVENT_DETECTION",
                                                 NULL};
static const char *const change_names[] = {
    "", "CELL", "ECGI", "TA_RA", "GPS", "SAI", "RAT", "VAL_SERVICE_AREA", NULL};
static const char *const side_names[] = {"", "INSIDE", "OUTSIDE", NULL};

static const struct trigger change_triggers[] = {
    [CHANGE_CELL] = {.type = TRIGGER_CELL_CHANGE},
    [CHANGE_ECGI] = {.type = TRIGGER_CELL_CHANGE},
    [CHANGE_TRACKING_AREA] = {.type = TRIGGER_TRACKING_AREA_CHANGE},
    [CHANGE_GPS] = {.type = TRIGGER_DISTANCE, .metres = MOVE_METRES},
    [CHANGE_SAI] = {.type = TRIGGER_MBMS_SA_CHANGE},
    [CHANGE_RAT] = {.type = TRIGGER_RAT_CHANGE},
};

/* ScheduledCommunicationTime of TS 29.571. */
struct weekly_time {
    struct integers days;
    const char *start, *end;
};

/* From midnight in UTC. With a zone it may lie on the day before or after. */
static bool time_of_day(const char *text, struct arena *arena, time_ms *time)
{
    bool good = time_parse(span_of(arena_printf(arena, "1970-01-03T%s", text)), time);
    *time = good ? *time - 2 * DAY : 0;
    return good;
}

static const char *time_of_day_canonicalise(struct arena *arena, const char **text)
{
    time_ms time;
    return time_of_day(*text, arena, &time) ? NULL : "must be like 20:15:00 or 20:15:00-08:00";
}

static const struct field weekly_fields[] = {
    {FIELD(struct weekly_time, days, "daysOfWeek", FIELD_INT), .list = true, .min = 1,
     .max = DAYS_IN_WEEK, .max_items = DAYS_IN_WEEK - 1},
    {FIELD(struct weekly_time, start, "timeOfDayStart", FIELD_TEXT),
     .canonicalise = time_of_day_canonicalise},
    {FIELD(struct weekly_time, end, "timeOfDayEnd", FIELD_TEXT),
     .canonicalise = time_of_day_canonicalise},
};
static const struct schema weekly_schema = {SCHEMA(struct weekly_time, weekly_fields)};

#define MEMBER(member, name, type) FIELD(struct criteria, member, name, type)

static const struct field criteria_fields[] = {
    {MEMBER(mode, "reportingMode", FIELD_ENUM), .names = notification_method_names,
     .required = true},
    {MEMBER(period, "repPer", FIELD_INT), .min = 1, .max = SEAL_MOST_SECONDS},
    {MEMBER(change, "locChgCond", FIELD_ENUM), .names = change_names},
    {MEMBER(side, "ioInd", FIELD_ENUM), .names = side_names},
    {MEMBER(schedules, "repSchedules", FIELD_OBJECT), .list = true, .schema = &weekly_schema},
};
const struct schema criteria_schema = {SCHEMA(struct criteria, criteria_fields)};

struct criteria criteria_default(int64_t period)
{
    return period ? (struct criteria){METHOD_PERIODIC, period}
                  : (struct criteria){METHOD_ON_EVENT, .change = CHANGE_GPS};
}

/* The days are those of the start's own zone. */
static struct schedule schedule_of(const struct weekly_time *weekly, struct arena *arena)
{
    time_ms from = 0, to = 0;
    if (weekly->start)
        time_of_day(weekly->start, arena, &from);
    if (weekly->end)
        time_of_day(weekly->end, arena, &to);
    int64_t shift = (from + DAY) / DAY - 1;
    struct schedule schedule = {0, (from + DAY) % DAY, (to + DAY) % DAY};
    for (size_t i = 0; i < weekly->days.count; i++)
        schedule.days |= 1U << (weekly->days.items[i] - 1 + shift + DAYS_IN_WEEK) % DAYS_IN_WEEK;
    return schedule;
}

static enum status check(const struct criteria *criteria, struct strings areas, struct fault *fault)
{
    if (criteria->mode == METHOD_ONE_TIME)
        return fault_set(fault, STATUS_INVALID, "reportingMode", "must not be ONE_TIME");
    if (criteria->mode == METHOD_PERIODIC && !criteria->period)
        return fault_set(fault, STATUS_INVALID, "repPer", "is required");
    if (criteria->mode == METHOD_ON_EVENT && !criteria->change)
        return fault_set(fault, STATUS_INVALID, "locChgCond", "is required");
    if (!areas.count && (criteria->side || criteria_watch_borders(criteria)))
        return fault_set(fault, STATUS_INVALID, criteria->side ? "ioInd" : "locChgCond",
                         "needs a VAL service area");
    return STATUS_OK;
}

enum status criteria_apply(const struct criteria *criteria, struct strings areas,
                           struct configuration *configuration, struct call *call)
{
    if (check(criteria, areas, &call->fault) != STATUS_OK)
        return STATUS_INVALID;
    size_t count = criteria->schedules.count;
    struct schedule *schedules = arena_alloc(&call->arena, (count + 1) * sizeof *schedules);
    for (size_t i = 0; i < count; i++)
        schedules[i] = schedule_of(&criteria->schedules.items[i], &call->arena);
    configuration->schedules = (struct schedules){schedules, count};
    if (criteria_watch_borders(criteria)) {
        configuration->entering = criteria->side == SIDE_OUTSIDE ? (struct strings){0} : areas;
        configuration->leaving = criteria->side == SIDE_INSIDE ? (struct strings){0} : areas;
        return STATUS_OK;
    }
    struct trigger trigger =
        criteria->mode == METHOD_PERIODIC
            ? (struct trigger){.type = TRIGGER_PERIODIC, .seconds = criteria->period}
            : change_triggers[criteria->change];
    configuration->normal.triggers =
        (struct triggers){arena_memdup(&call->arena, &trigger, sizeof trigger), 1};
    return STATUS_OK;
}
