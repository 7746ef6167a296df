#include "api/seal/watches.h"

#include "api/seal/reading.h"
#include "api/seal/shapes.h"

const char *const seal_event_names[] = {"", "LM_LOCATION_INFO_CHANGE",
                                        "LM_LOCATION_DEVIATION_MONITOR", "LM_LOCATION_AREA_MONITOR",
                                        NULL};

#define TARGETS_FIELD(owner, name)                                                         \
    FIELD(owner, targets, name, FIELD_OBJECT), .list = true, .schema = &val_target_schema, \
                                               .required = true

struct identity_filter {
    struct val_targets targets;
    const char *service_id;
};

static const struct field identity_fields[] = {
    {TARGETS_FIELD(struct identity_filter, "valTgtUes")},
    {FIELD(struct identity_filter, service_id, "valSvcId", FIELD_TEXT)},
    {UNSERVED("suppLoc")},
    {UNSERVED("locQoS")},
    {UNSERVED("locDataStatsReq")},
    {UNSERVED("dataStatisticsReq")},
};
static const struct schema identity_schema = {SCHEMA(struct identity_filter, identity_fields)};

struct reference_ue {
    struct val_target target;
    int64_t metres;
    double fraction;
};

static const struct field reference_fields[] = {
    {FIELD(struct reference_ue, target, "valTgtUe", FIELD_OBJECT), .schema = &val_target_schema,
     .required = true},
    {FIELD(struct reference_ue, metres, "proxRange", FIELD_INT), .required = true,
     .max = SHAPE_MAX_RADIUS},
    {FIELD(struct reference_ue, fraction, "proxRangeFrac", FIELD_REAL), .decimals = 3, .max = 1},
};
static const struct schema reference_schema = {SCHEMA(struct reference_ue, reference_fields)};

struct deviation_filter {
    struct val_targets targets;
    int64_t period;
    const struct place *place;
    const char *area_id;
    const struct reference_ue *reference;
};

/* Release 18 defines valSvcId, and then requires it as valSrvId. */
static const struct field deviation_fields[] = {
    {TARGETS_FIELD(struct deviation_filter, "tgtUes")},
    {FIELD(struct deviation_filter, period, "notInt", FIELD_INT), .required = true, .min = 1,
     .max = SEAL_MOST_SECONDS},
    {FIELD(struct deviation_filter, place, "locInt", FIELD_POINTER), .schema = &place_schema},
    {FIELD(struct deviation_filter, area_id, "valSrvId", FIELD_TEXT)},
    {FIELD(struct deviation_filter, area_id, "valSvcId", FIELD_TEXT)},
    {FIELD(struct deviation_filter, reference, "dynamicLoc", FIELD_POINTER),
     .schema = &reference_schema},
    {UNSERVED("events")},
    {UNSERVED("geofCond")},
};
static const struct schema deviation_schema = {SCHEMA(struct deviation_filter, deviation_fields)};

struct area_criteria {
    const struct geographic_area *shape;
    const struct reference_ue *reference;
    const char *area_id;
};

static const struct field area_criteria_fields[] = {
    {FIELD(struct area_criteria, shape, "geoArea", FIELD_POINTER),
     .schema = &geographic_area_schema, ONE_OF},
    {FIELD(struct area_criteria, reference, "refUe", FIELD_POINTER), .schema = &reference_schema,
     ONE_OF},
    {FIELD(struct area_criteria, area_id, "valSvcAreaId", FIELD_TEXT), ONE_OF},
};
static const struct schema area_criteria_schema = {
    SCHEMA(struct area_criteria, area_criteria_fields)};

enum move { MOVING_IN, MOVING_OUT };
static const char *const move_names[] = {"MOVING_IN", "MOVING_OUT", NULL};

struct area_filter {
    struct area_criteria where;
    struct {
        const enum move *items;
        size_t count;
    } moves;
};

static const struct field area_fields[] = {
    {FIELD(struct area_filter, where, "locInfoCri", FIELD_OBJECT), .schema = &area_criteria_schema,
     .required = true},
    {FIELD(struct area_filter, moves, "trigEvnts", FIELD_ENUM), .list = true, .names = move_names},
};
static const struct schema area_filter_schema = {SCHEMA(struct area_filter, area_fields)};

struct event_filters {
    enum seal_event event;
    struct any_list filters[SEAL_AREA_MONITOR + 1]; /* by the event that they belong to */
};

#define FILTERS(event, name, item_schema)                                                     \
    [event] = {FIELD(struct event_filters, filters[event], name, FIELD_OBJECT), .list = true, \
               .schema = &(item_schema)}

static const struct field filters_fields[] = {
    {FIELD(struct event_filters, event, "eventId", FIELD_ENUM), .names = seal_event_names,
     .required = true},
    FILTERS(SEAL_LOCATION_CHANGE, "identities", identity_schema),
    FILTERS(SEAL_DEVIATION, "areaInt", deviation_schema),
    FILTERS(SEAL_AREA_MONITOR, "locAreaMon", area_filter_schema),
    {UNSERVED("valGroups")},
    {UNSERVED("monFltr")},
};
static const struct schema filters_schema = {SCHEMA(struct event_filters, filters_fields)};

static const struct field request_fields[] = {
    {FIELD(struct event_request, immediate, "immRep", FIELD_BOOL)},
    {FIELD(struct event_request, method, "notifMethod", FIELD_ENUM),
     .names = notification_method_names},
    {FIELD(struct event_request, max_reports, "maxReportNbr", FIELD_INT), .max = 1e15},
    {FIELD(struct event_request, expires_at, "monDur", FIELD_TIME)},
    {FIELD(struct event_request, period, "repPeriod", FIELD_INT), .max = SEAL_MOST_SECONDS},
    {UNSERVED("sampRatio")},
    {UNSERVED("partitionCriteria")},
    {UNSERVED("grpRepTime")},
    {UNSERVED("notifFlag")},
    {UNSERVED("notifFlagInstruct")},
    {UNSERVED("mutingSetting")},
};
static const struct schema request_schema = {SCHEMA(struct event_request, request_fields)};

#define MEMBER(member, name, type) FIELD(struct event_subscription, member, name, type)

static const struct field subscription_fields[] = {
    {MEMBER(subscriber_id, "subscriberId", FIELD_TEXT), .required = true},
    {MEMBER(events, "eventSubs", FIELD_OBJECT), .list = true, .schema = &filters_schema,
     .required = true},
    {MEMBER(request, "eventReq", FIELD_POINTER), .schema = &request_schema, .required = true},
    {MEMBER(callback, "notificationDestination", FIELD_TEXT), .required = true,
     .max = SEAL_URI_BYTES},
    {MEMBER(wants_test, "requestTestNotification", FIELD_BOOL)},
    {UNSERVED("websockNotifConfig")},
};
const struct schema event_subscription_schema = {
    SCHEMA(struct event_subscription, subscription_fields)};

/* Each costs a search whenever it is reported on. */
enum { MOST_WATCHES = 256 };

static struct area fence_around(const struct reference_ue *reference, struct arena *arena)
{
    static const struct geo_point anywhere;
    struct area_part circle = {&anywhere, (double)reference->metres + reference->fraction};
    return (struct area){.parts = {arena_memdup(arena, &circle, sizeof circle), 1},
                         .around = reference->target.id};
}

static enum status set_place(struct watch *watch, const struct area_criteria *where,
                             const char *shape_field, struct call *call)
{
    watch->area_id = where->area_id;
    if (where->reference)
        watch->fence = fence_around(where->reference, &call->arena);
    if (!where->shape || area_add_shape(&watch->fence, where->shape, call) == STATUS_OK)
        return STATUS_OK;
    fault_within(&call->fault, "%s", shape_field);
    return STATUS_INVALID;
}

static enum status watch_identities(struct watch *watch, const void *item, struct call *call UNUSED)
{
    const struct identity_filter *filter = item;
    watch->targets = filter->targets;
    watch->service_id = filter->service_id;
    return STATUS_OK;
}

static enum status watch_deviation(struct watch *watch, const void *item, struct call *call)
{
    const struct deviation_filter *filter = item;
    if ((filter->place != NULL) + (filter->area_id != NULL) + (filter->reference != NULL) != 1)
        return fault_set(&call->fault, STATUS_INVALID, NULL,
                         "must have exactly one of: locInt, valSvcId, dynamicLoc");
    watch->targets = filter->targets;
    watch->period = filter->period * SECOND;
    watch->on_event = true;
    struct area_criteria where = {filter->place ? filter->place->shape : NULL, filter->reference,
                                  filter->area_id};
    return set_place(watch, &where, "locInt.geographicArea", call);
}

static enum status watch_area(struct watch *watch, const void *item, struct call *call)
{
    const struct area_filter *filter = item;
    watch->unwanted = filter->moves.count ? ~0U : 0;
    for (size_t i = 0; i < filter->moves.count; i++)
        watch->unwanted &=
            ~(1U << (filter->moves.items[i] == MOVING_IN ? TRANSITION_ENTER : TRANSITION_EXIT));
    return set_place(watch, &filter->where, "locInfoCri.geoArea", call);
}

static enum status (*const makers[])(struct watch *watch, const void *filter, struct call *call) = {
    [SEAL_LOCATION_CHANGE] = watch_identities,
    [SEAL_DEVIATION] = watch_deviation,
    [SEAL_AREA_MONITOR] = watch_area,
};

static enum status check_filters(const struct event_filters *given, struct fault *fault)
{
    for (enum seal_event event = SEAL_LOCATION_CHANGE; event <= SEAL_AREA_MONITOR; event++) {
        bool belongs = event == given->event;
        if (belongs != (given->filters[event].count > 0))
            return fault_set(fault, STATUS_INVALID, filters_fields[event].name, "%s",
                             belongs ? "is required" : "belongs to another event");
    }
    return STATUS_OK;
}

static enum status add_watches(struct watches *watches, const struct event_filters *given,
                               struct watch blank, struct call *call)
{
    const struct field *field = &filters_fields[given->event];
    const struct any_list *filters = &given->filters[given->event];
    if (check_filters(given, &call->fault) != STATUS_OK)
        return STATUS_INVALID;
    if (watches->count + filters->count > MOST_WATCHES)
        return fault_set(&call->fault, STATUS_INVALID, field->name,
                         "a subscription may have %d filters in all", MOST_WATCHES);
    for (size_t i = 0; i < filters->count; i++) {
        struct watch watch = blank;
        const char *filter = (const char *)filters->items + i * field->schema->size;
        if (makers[given->event](&watch, filter, call) != STATUS_OK) {
            fault_within(&call->fault, "%s[%zu]", field->name, i);
            return STATUS_INVALID;
        }
        if (watch.fence.parts.count)
            watch.fence_number = watches->fence_count++;
        watches->items = arena_extend(&call->arena, watches->items, watches->count, sizeof watch);
        watches->items[watches->count++] = watch;
    }
    return STATUS_OK;
}

enum status watches_of(struct watches *watches, const struct event_subscription *subscription,
                       struct call *call)
{
    const struct event_request *request = subscription->request;
    bool periodic = request->method == METHOD_PERIODIC;
    *watches = (struct watches){0};
    if (periodic && !request->period)
        return fault_set(&call->fault, STATUS_INVALID, "eventReq.repPeriod", "is required");
    for (size_t i = 0; i < subscription->events.count; i++) {
        const struct event_filters *given = &subscription->events.items[i];
        struct watch blank = {given->event, i, .period = periodic ? request->period * SECOND : 0,
                              .on_event = !periodic};
        /* Core hands over the current locations in batches, and only one notification may go. */
        blank.as_a_whole =
            request->method == METHOD_ONE_TIME && given->event == SEAL_LOCATION_CHANGE;
        if (add_watches(watches, given, blank, call) != STATUS_OK) {
            fault_within(&call->fault, "eventSubs[%zu]", i);
            return STATUS_INVALID;
        }
    }
    return STATUS_OK;
}
