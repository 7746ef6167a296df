/* What a radio has been told to report, and when: a location configuration, whatever carried it. */
#pragma once

#include "base/status.h"
#include "lms-sim/report.h"
#include "lms-sim/zone.h"

enum { ORDERS_MAX_TRIGGERS = 64 };

enum trigger_type {
    TRIGGER_PERIODIC,
    TRIGGER_DISTANCE,
    TRIGGER_CELL_CHANGE,
    TRIGGER_TRACKING_AREA_CHANGE,
    TRIGGER_ENTER,
    TRIGGER_EXIT,
    TRIGGER_CONFIGURED, /* fires once, for having been received */
};

struct trigger {
    const char *id;
    enum trigger_type type;
    int64_t amount;          /* seconds, or metres */
    const struct zone *zone; /* to enter or exit */
};

struct triggers {
    const struct trigger *items;
    size_t count;
};

/* A part that is not given has a `min_interval` of 0, or no triggers. */
struct regime {
    unsigned contents, neighbours; /* as in struct report */
    time_ms min_interval;
    struct triggers triggers;
};

struct orders {
    struct regime normal, emergency;
    bool keeps_no_history; /* out of coverage, routine reports are dropped */
};

/*
 * Makes a deep copy of `orders` in one allocation, for the caller to free(). Unless `earlier` is
 * NULL they add to those, and a trigger replaces the earlier one with its ID. STATUS_INVALID if
 * that makes too many triggers.
 */
enum status orders_merge(struct orders **merged, const struct orders *earlier,
                         const struct orders *orders, struct fault *fault);

/* The emergency regime falls back on the normal one for each part that it lacks. */
struct regime orders_regime(const struct orders *orders, bool emergency);
