/* TriggeringCriteria, and the triggers and schedules that stand for it. */
#pragma once

#include "core/clients/configurations/configurations.h"

enum notification_method { METHOD_NONE, METHOD_PERIODIC, METHOD_ONE_TIME, METHOD_ON_EVENT };
extern const char *const notification_method_names[];

enum change {
    CHANGE_NONE,
    CHANGE_CELL,
    CHANGE_ECGI,
    CHANGE_TRACKING_AREA,
    CHANGE_GPS,
    CHANGE_SAI,
    CHANGE_RAT,
    CHANGE_SERVICE_AREA
};

enum side { SIDE_NONE, SIDE_INSIDE, SIDE_OUTSIDE };

struct criteria {
    enum notification_method mode;
    int64_t period;
    enum change change;
    enum side side;
    struct {
        const struct weekly_time *items;
        size_t count;
    } schedules;
};

extern const struct schema criteria_schema;

/* Those of a radio that reports each `period` seconds or, with 0, as it moves. */
struct criteria criteria_default(int64_t period);

static inline bool criteria_watch_borders(const struct criteria *criteria)
{
    return criteria->mode == METHOD_ON_EVENT && criteria->change == CHANGE_SERVICE_AREA;
}

/* Sets the configuration's triggers and schedules. `areas` are the service areas named too. */
enum status criteria_apply(const struct criteria *criteria, struct strings areas,
                           struct configuration *configuration, struct call *call);
