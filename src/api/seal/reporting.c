/* SS_LocationReporting, TS 29.549 7.1.1. */
#include "api/seal/criteria.h"
#include "api/seal/locations.h"
#include "api/seal/reading.h"
#include "api/seal/resource.h"

#include <jansson.h>

enum { PATCH_UPDATE = 1, VAL_SRV_AREA, TRIGGERING_CRITERIA, NOTIF_SUPPORT };

/* A cell tells its eNodeB and its PLMN too. */
enum accuracy { ACCURACY_NONE, ACCURACY_AREA, ACCURACY_CELL, ACCURACY_ENODEB, ACCURACY_PLMN };
static const char *const accuracy_names[] = {"", "GEO_AREA", "CGI_ECGI", "ENODEB", "PLMN", NULL};

struct report_configuration {
    const char *server_id, *callback;
    struct val_target target;
    bool immediate;
    time_ms expires_at;
    int64_t period;
    enum accuracy accuracy;
    struct strings areas;
    const struct criteria *criteria;
};

#define MEMBER(member, name, type) FIELD(struct report_configuration, member, name, type)

static const struct field fields[] = {
    {MEMBER(server_id, "valServerId", FIELD_TEXT), .required = true},
    {MEMBER(target, "valTgtUe", FIELD_OBJECT), .schema = &val_target_schema, .required = true},
    {MEMBER(immediate, "immRep", FIELD_BOOL)},
    {MEMBER(expires_at, "monDur", FIELD_TIME)},
    {MEMBER(period, "repPeriod", FIELD_INT), .max = SEAL_MOST_SECONDS},
    {MEMBER(callback, "notifUri", FIELD_TEXT), .max = SEAL_URI_BYTES},
    {MEMBER(accuracy, "accuracy", FIELD_ENUM), .names = accuracy_names},
    {MEMBER(areas, "valSvcAreaIds", FIELD_TEXT), .list = true},
    {MEMBER(criteria, "triggCriteria", FIELD_POINTER), .schema = &criteria_schema},
    {UNSERVED("adaptRep")},
    {UNSERVED("tgtUeEnerCons")},
};
static const struct schema schema = {SCHEMA(struct report_configuration, fields)};

static struct criteria criteria_of(const struct report_configuration *body)
{
    return body->criteria ? *body->criteria : criteria_default(body->period);
}

static enum status check(struct exchange *exchange, const struct resource *resource)
{
    const struct report_configuration *body = resource->body;
    const char *features = json_string_value(json_object_get(resource->json, "suppFeat"));
    if (!body->callback && features && strtoul(features, NULL, 16) & FEATURE(NOTIF_SUPPORT))
        return fault_set(&exchange->call.fault, STATUS_INVALID, "notifUri", "is required");
    return areas_require(exchange->core->areas, &exchange->call, body->areas);
}

static enum status store(struct exchange *exchange, struct resource *resource)
{
    const struct report_configuration *body = resource->body;
    struct criteria criteria = criteria_of(body);
    bool wants_cell = body->accuracy > ACCURACY_AREA;
    struct configuration configuration = {
        .targets.ids = {&body->target.id, 1},
        .normal = {REPORT_POSITION |
                       (wants_cell ? REPORT_SERVING_CELL | REPORT_SERVING_NR_CELL : 0),
                   body->period},
        .immediate = body->immediate,
        .expires_at = body->expires_at,
        .callback = body->callback,
    };
    if (check(exchange, resource) != STATUS_OK)
        return STATUS_INVALID;
    if (criteria_apply(&criteria, body->areas, &configuration, &exchange->call) != STATUS_OK) {
        fault_within(&exchange->call.fault, "triggCriteria");
        return STATUS_INVALID;
    }
    return resource_store_configuration(exchange, resource, &configuration);
}

static void write_report(struct buf *out, const char *name, const char *id,
                         const struct report_configuration *body, const struct location *location,
                         time_ms now)
{
    json_begin_object(out, name);
    json_put_text(out, "subscriptionId", id);
    location_write_members(out, &body->target, location, now);
    json_end_object(out);
}

/* The answer has the newest location at hand. The radio's fresh one goes to the callback. */
static enum status conclude(struct exchange *exchange, const struct resource *resource)
{
    const struct report_configuration *body = resource->body;
    if (!body->immediate)
        return STATUS_OK;
    struct location_page page;
    struct location_filter filter = {.who.ids = {&body->target.id, 1}};
    enum status status = locations_find(exchange->core, &exchange->call, &filter,
                                        (struct page_request){.limit = SIZE_MAX}, &page);
    const struct location *newest = NULL;
    for (size_t i = 0; i < page.count; i++) {
        if (!newest || location_time(&page.items[i]) > location_time(newest))
            newest = &page.items[i];
    }
    if (newest)
        write_report(&exchange->out, "report", resource->id, body, newest, exchange->call.now);
    return status;
}

/* Service areas confine the reports, unless their borders are the trigger. No emergency is held. */
static bool is_wanted(const struct notice *notice, const struct location *location)
{
    const struct report_configuration *body = notice->body;
    struct criteria criteria = criteria_of(body);
    if (!body->areas.count || criteria_watch_borders(&criteria) || location->emergency)
        return true;
    if (!location->position)
        return false;
    bool inside = false;
    STRINGS_FOR_EACH (id, body->areas)
        inside = inside || areas_contain(notice->core->areas, &notice->call->who, id,
                                         location->position->point);
    return inside != (criteria.side == SIDE_OUTSIDE);
}

static enum status word(const struct notice *notice)
{
    const struct location *location = notice->delivery->events[0].location;
    if (location && is_wanted(notice, location))
        write_report(notice->out, NULL, notice->subscription->id, notice->body, location,
                     notice->call->now);
    return STATUS_OK;
}

static const struct api_route routes[] = {
    {"POST", "/trigger-configurations", resource_post},
    {"GET", "/trigger-configurations/{id}", resource_get},
    {"PUT", "/trigger-configurations/{id}", resource_put},
    {"PATCH", "/trigger-configurations/{id}", resource_patch},
    {"DELETE", "/trigger-configurations/{id}", resource_delete},
};

static const struct renaming renamings[] = {
    {"targets", "valTgtUe"},
    {"expiresAt", "monDur"},
    {"callback", "notifUri"},
    {"areas", "valSvcAreaIds"},
    {"normal", "valSvcAreaIds"},
    {"schedules", "triggCriteria.repSchedules"},
    {0},
};

static const char *const fixed[] = {"valServerId", NULL};

const struct seal_api seal_reporting = {
    .table = SEAL_TABLE("/ss-lr/v1", routes),
    .dialect = "ss-lr",
    .features = FEATURE(PATCH_UPDATE) | FEATURE(VAL_SRV_AREA) | FEATURE(TRIGGERING_CRITERIA) |
                FEATURE(NOTIF_SUPPORT),
    .renamings = renamings,
    .schema = &schema,
    .is_configuration = true,
    .fixed = fixed,
    .store = store,
    .conclude = conclude,
    .word = word,
    .batch_limit = 1,
};
