/* A subscription of SS_Events, and its filters laid out as one list of things to watch. */
#pragma once

#include "api/seal/criteria.h"
#include "api/seal/internal.h"
#include "api/seal/locations.h"

enum seal_event { SEAL_EVENT_NONE, SEAL_LOCATION_CHANGE, SEAL_DEVIATION, SEAL_AREA_MONITOR };
extern const char *const seal_event_names[];

/* ReportingInformation of TS 29.523. */
struct event_request {
    bool immediate;
    enum notification_method method;
    int64_t max_reports, period;
    time_ms expires_at;
};

struct event_subscription {
    const char *subscriber_id, *callback;
    bool wants_test;
    const struct event_request *request;
    struct {
        const struct event_filters *items;
        size_t count;
    } events;
};

extern const struct schema event_subscription_schema;

struct watch {
    enum seal_event event;
    size_t place; /* of its item in eventSubs */
    struct val_targets targets;
    const char *service_id;
    time_ms period;    /* of reports on how things stand; or 0 */
    bool on_event;     /* changes are reported as they come */
    bool as_a_whole;   /* at the first change, how things stand is reported in its place */
    unsigned unwanted; /* 1U << enum transition */

    /* Where: a service area or else, if that has parts, the subscription's fence of that number. */
    const char *area_id;
    struct area fence;
    size_t fence_number;
};

struct watches {
    struct watch *items;
    size_t count, fence_count;
};

/* In the call's arena. It refuses what the schema alone cannot. */
enum status watches_of(struct watches *watches, const struct event_subscription *subscription,
                       struct call *call);

/*
 * Writes the member eventDetails, unless there are none: for the notice's delivery or, without one,
 * for how things stand. For a delivery it also ends the body, or empties it if there are none. It
 * may be pending, like an operation of core on the notice's call.
 */
enum status watches_write_details(const struct watches *watches, const struct notice *notice);
