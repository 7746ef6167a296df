#include "mcx/area_body.h"

#include "mcx/report_reader.h"

enum { FULL_CIRCLE = 360, DEGREES_A_STEP = 2 };

struct area_reading {
    struct mcx_reading base;
    struct trigger_area *area;
    int64_t radius, offset_angle, included_angle, inner_border, outer_border;
};

static struct area_reading *self_of(struct mcx_reading *reading)
{
    return CONTAINER_OF(reading, struct area_reading, base);
}

static void add_corner(struct ring *ring, struct arena *arena, struct geo_point corner)
{
    struct geo_point *items = arena_extend(arena, ring->items, ring->count, sizeof *items);
    items[ring->count++] = corner;
    ring->items = items;
}

static void read_corner(struct mcx_reading *reading, const struct xml_element *element)
{
    add_corner(&self_of(reading)->area->corners, reading->arena, mcx_point_read(reading, element));
}

static void read_centre(struct mcx_reading *reading, const struct xml_element *element)
{
    struct geo_point centre = mcx_point_read(reading, element);
    self_of(reading)->area->centre = arena_memdup(reading->arena, &centre, sizeof centre);
}

static const char *read_up_to(int64_t *value, struct span text, int64_t most)
{
    int64_t number;
    if (!span_to_int(text, &number) || number < 0 || number > most)
        return "is not a whole number in its range";
    *value = number;
    return NULL;
}

static const char *read_radius(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->radius, text, (int64_t)SHAPE_MAX_RADIUS);
}

static const char *read_offset_angle(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->offset_angle, text, UINT8_MAX);
}

static const char *read_included_angle(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->included_angle, text, UINT8_MAX);
}

static const char *read_inner_border(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->inner_border, text, INT8_MAX);
}

static const char *read_outer_border(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->outer_border, text, INT8_MAX);
}

static const struct mcx_rule area_rules[] = {
    {MCX_NAME("GeographicalArea")},
    {MCX_NAME("PolygonArea")},
    {MCX_NAME("Corner"), .element = read_corner},
    {MCX_NAME("EllipsoidArcArea")},
    {MCX_NAME("Center"), .element = read_centre},
    {MCX_NAME("Radius"), .value = read_radius},
    {MCX_NAME("OffsetAngle"), .value = read_offset_angle},
    {MCX_NAME("IncludedAngle"), .value = read_included_angle},
    {MCX_NAME("InnerBorderWidth"), .value = read_inner_border},
    {MCX_NAME("OuterBorderWidth"), .value = read_outer_border},
    {.name = {0}},
};

/* Core knows circles and polygons, so an arc of less than a circle becomes a polygon. */
static void shape_arc(const struct area_reading *self)
{
    struct trigger_area *area = self->area;
    double first = (double)(self->offset_angle * DEGREES_A_STEP),
           width = (double)((self->included_angle + 1) * DEGREES_A_STEP);
    if (width >= FULL_CIRCLE || area->corners.count) {
        area->radius = (double)self->radius;
        return;
    }
    const int on_arc = OUTLINE_MAX_CORNERS - 1;
    add_corner(&area->corners, self->base.arena, *area->centre);
    for (int i = 0; i < on_arc; i++)
        add_corner(
            &area->corners, self->base.arena,
            geo_destination(*area->centre, first + width * i / (on_arc - 1), (double)self->radius));
    area->centre = NULL;
}

const struct trigger_area *mcx_area_read(struct mcx_reading *reading,
                                         const struct xml_element *element, bool to_enter)
{
    struct area_reading self = {
        .base = {reading->document, reading->arena},
        .area = arena_alloc(reading->arena, sizeof *self.area),
        .included_angle = UINT8_MAX,
    };
    mcx_read(&self.base, element, area_rules);
    mcx_losses_add(&reading->losses, self.base.losses);
    self.area->margin = to_enter ? self.inner_border : self.outer_border;
    if (self.area->centre)
        shape_arc(&self);
    return self.area;
}
