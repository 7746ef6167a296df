#include "core/steering/schedule.h"

enum { DAYS_IN_WEEK = 7, EPOCH_WEEKDAY = 3 /* 1970 began on a Thursday */ };

static const char *const day_names[] = {"monday", "tuesday",  "wednesday", "thursday",
                                        "friday", "saturday", "sunday",    NULL};

#define TIME_OF_DAY(member, name) \
    FIELD(struct schedule, member, name, FIELD_DURATION), .always = true, .max = 1.0 * DAY / SECOND

static const struct field schedule_fields[] = {
    {FIELD(struct schedule, days, "days", FIELD_FLAGS), .names = day_names},
    {TIME_OF_DAY(from, "from")},
    {TIME_OF_DAY(to, "to")},
};
const struct schema schedule_schema = {SCHEMA(struct schedule, schedule_fields)};

static bool holds_since(const struct schedule *schedule, time_ms midnight, time_ms now)
{
    unsigned weekday = (unsigned)((midnight / DAY + EPOCH_WEEKDAY) % DAYS_IN_WEEK);
    time_ms end = schedule->to > schedule->from ? schedule->to : schedule->to + DAY;
    return (!schedule->days || schedule->days & 1U << weekday) &&
           now >= midnight + schedule->from && now < midnight + end;
}

bool schedules_hold(struct schedules schedules, time_ms now)
{
    time_ms midnight = now - now % DAY;
    for (size_t i = 0; i < schedules.count; i++) {
        if (holds_since(&schedules.items[i], midnight, now) ||
            holds_since(&schedules.items[i], midnight - DAY, now))
            return true;
    }
    return schedules.count == 0;
}

static time_ms next_time_of_day(time_ms since_midnight, time_ms now)
{
    time_ms today = now - now % DAY + since_midnight;
    return today > now ? today : today + DAY;
}

time_ms schedules_next_change(struct schedules schedules, time_ms now)
{
    time_ms next = TIME_NEVER;
    for (size_t i = 0; i < schedules.count; i++) {
        time_ms begins = next_time_of_day(schedules.items[i].from, now);
        time_ms ends = next_time_of_day(schedules.items[i].to, now);
        next = MIN_OF(next, begins);
        next = MIN_OF(next, ends);
    }
    return next;
}
