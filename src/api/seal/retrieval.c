/* SS_LocationAreaInfoRetrieval, TS 29.549 7.1.2. */
#include "api/seal/internal.h"
#include "api/seal/locations.h"
#include "api/seal/reading.h"
#include "api/seal/shapes.h"
#include "core/areas/area_search.h"

#define PLACE "location-info"

struct retrieval_query {
    const char *place, *area_id;
    double range;
};

static const struct field query_fields[] = {
    {FIELD(struct retrieval_query, place, PLACE, FIELD_TEXT), .max = 16384},
    {FIELD(struct retrieval_query, area_id, "val-svc-area-id", FIELD_TEXT)},
    {FIELD(struct retrieval_query, range, "range", FIELD_REAL), .required = true, .decimals = 3,
     .max = 4e7},
};
static const struct schema query_schema = {SCHEMA(struct retrieval_query, query_fields)};

static enum status find_around_shape(struct exchange *exchange, const struct geographic_area *shape,
                                     double range, struct location_page *page)
{
    struct call *call = &exchange->call;
    struct area area = {0};
    bool is_round = shape_is_point(shape) || shape->shape == GAD_CIRCLE;
    if ((is_round ? shape_check(shape, &call->fault) : area_add_shape(&area, shape, call)) !=
        STATUS_OK) {
        fault_within(&call->fault, PLACE ".geographicArea");
        return STATUS_INVALID;
    }
    if (!is_round)
        return outline_find(exchange->core, call, &area, range, page);
    double radius = range + (shape->shape == GAD_CIRCLE ? shape->uncertainty.value : 0);
    struct location_filter filter = {.near = shape->point, .radius = MEASURE(radius)};
    return locations_find(exchange->core, call, &filter, (struct page_request){.limit = SIZE_MAX},
                          page);
}

static enum status find_around_area(struct exchange *exchange, const char *id, double range,
                                    struct location_page *page)
{
    const struct area *area;
    enum status status = areas_get(exchange->core->areas, &exchange->call, id, &area);
    return status == STATUS_OK ? outline_find(exchange->core, &exchange->call, area, range, page)
                               : status;
}

/* With a service area, the standard has the place ignored. So we do not insist on one. */
static void retrieve(struct exchange *exchange)
{
    const struct retrieval_query *query = exchange->query;
    struct place place = {0};
    struct location_page page = {0};
    if (!seal_admit(exchange))
        return;
    if (!query->area_id && !query->place) {
        exchange_refuse(exchange, 400, PLACE, "is required");
        return;
    }
    if (!query->area_id &&
        !seal_read_parameter(exchange, PLACE, &place_schema, query->place, &place))
        return;
    enum status status = query->area_id
                             ? find_around_area(exchange, query->area_id, query->range, &page)
                             : find_around_shape(exchange, place.shape, query->range, &page);
    if (!exchange_check(exchange, status))
        return;
    json_begin_array(&exchange->out, NULL);
    for (size_t i = 0; i < page.count; i++) {
        struct val_target target = val_target_of(&page.items[i]);
        json_begin_object(&exchange->out, NULL);
        location_write_members(&exchange->out, &target, &page.items[i], exchange->call.now);
        json_end_object(&exchange->out);
    }
    json_end_array(&exchange->out);
    exchange_reply(exchange, 200);
}

static const struct api_route routes[] = {{"GET", "/location-retrievals", retrieve, &query_schema}};

static const struct renaming renamings[] = {
    {"id", "val-svc-area-id"}, {"geometry", PLACE}, {"radius", "range"}, {0}};

const struct seal_api seal_retrieval = {
    .table = SEAL_TABLE("/ss-lair/v1", routes),
    .renamings = renamings,
};
