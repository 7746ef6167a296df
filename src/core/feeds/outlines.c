#include "core/areas/area_search.h"

#include "core/feeds/area_table.h"
#include "core/id.h"
#include "core/units/latest.h"

#include <math.h>

static enum status draw(struct zone **zone, struct core *core, struct call *call,
                        const struct area *area)
{
    struct area vetted;
    enum status status =
        input_vet(core, call, &area_schema,
                  &(struct area){.parts = area->parts, .around = area->around}, &vetted);
    if (status == STATUS_OK)
        status = zone_new(zone, &vetted, core->settings->limits.polygon_corners, &call->fault);
    if (status == STATUS_OK && vetted.around)
        zone_set_circle(*zone, fence_circle(core->areas, &vetted));
    return status;
}

struct survey {
    struct core *core;
    const struct zone *zone;
    const struct shape *shape;
    double range, horizon;
    struct unit_set found;
};

static bool consider(void *arg, uint32_t number, double distance)
{
    struct survey *survey = arg;
    if (distance > survey->horizon)
        return false;
    const struct unit *unit = units_at(survey->core->units, number);
    struct geo_point point;
    if (unit && presence_stored_point(survey->core->areas, unit, &point) &&
        shape_distance(survey->shape, point) <= survey->range &&
        !fence_is_around(survey->core, survey->zone->area, unit))
        unit_set_add(&survey->found, number);
    return true;
}

/* No part of a shape is further from one corner of its outline than another corner is. */
static void survey_shape(struct survey *survey)
{
    struct outline outline = shape_outline(survey->shape);
    double reach = 0, quarter = 90 * GEO_DEGREE * GEO_EARTH_RADIUS;
    for (size_t i = 1; i < outline.count; i++)
        reach = fmax(reach, geo_distance(outline.corners[0], outline.corners[i]));
    survey->horizon = reach < quarter ? reach + survey->range + 1 : INFINITY;
    point_index_visit_nearest(latest_points(survey->core->latest), outline.corners[0], consider,
                              survey);
}

enum status outline_find(struct core *core, struct call *call, const struct area *area,
                         double range, struct location_page *page)
{
    struct zone *zone;
    enum status status = draw(&zone, core, call, area);
    if (status != STATUS_OK)
        return status;
    struct survey survey = {core, zone, .range = range,
                            .found = unit_set_make(core->units, &call->arena)};
    for (size_t i = 0; i < zone->shape_count; i++) {
        survey.shape = zone->shapes[i];
        survey_shape(&survey);
    }
    zone_free(zone);
    return locations_find_among(core, call, &survey.found, &(struct location_filter){0},
                                (struct page_request){.limit = SIZE_MAX}, page);
}

enum status outline_judge(struct core *core, struct call *call, const struct area *area,
                          const struct location_page *page, const bool **inside)
{
    struct zone *zone;
    enum status status = draw(&zone, core, call, area);
    if (status != STATUS_OK)
        return status;
    bool *verdicts = arena_alloc(&call->arena, (page->count + 1) * sizeof *verdicts);
    for (size_t i = 0; i < page->count; i++) {
        const struct position *position = page->items[i].position;
        verdicts[i] = position && zone_contains(zone, position->point);
    }
    zone_free(zone);
    *inside = verdicts;
    return STATUS_OK;
}
