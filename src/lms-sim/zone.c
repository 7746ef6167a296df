#include "lms-sim/zone.h"

#include "lms-sim/cells.h"

#include <math.h>

/* Metres east and north of the radio. */
struct offset {
    double x, y;
};

static struct offset offset_of(struct geo_point place, struct geo_point radio)
{
    double distance = geo_distance(radio, place), bearing = geo_bearing(radio, place) * GEO_DEGREE;
    return (struct offset){distance * sin(bearing), distance * cos(bearing)};
}

static double distance_to_edge(struct offset a, struct offset b)
{
    struct offset edge = {b.x - a.x, b.y - a.y};
    double squared = edge.x * edge.x + edge.y * edge.y;
    double share = squared > 0 ? fmin(fmax(-(a.x * edge.x + a.y * edge.y) / squared, 0), 1) : 0;
    return hypot(a.x + share * edge.x, a.y + share * edge.y);
}

/* A depth is the distance to the border, negative outside. */
static double polygon_depth(const struct zone *zone, struct geo_point point)
{
    bool inside = false;
    double nearest = INFINITY;
    struct offset a = offset_of(zone->corners[zone->corner_count - 1], point);
    for (size_t i = 0; i < zone->corner_count; i++) {
        struct offset b = offset_of(zone->corners[i], point);
        if ((a.y > 0) != (b.y > 0) && a.x - a.y * (b.x - a.x) / (b.y - a.y) > 0)
            inside = !inside;
        nearest = fmin(nearest, distance_to_edge(a, b));
        a = b;
    }
    return inside ? nearest : -nearest;
}

/* Its straight sides are taken to have no border. */
static double sector_depth(const struct zone *zone, struct geo_point point)
{
    double angle = fmod(geo_bearing(zone->corners[0], point) - zone->first_bearing + 720, 360);
    return angle <= zone->width ? zone->radius - geo_distance(zone->corners[0], point) : -INFINITY;
}

enum side zone_side(const struct zone *zone, struct geo_point point)
{
    if (zone->kind == ZONE_CELL)
        return cell_at(point) == zone->code ? SIDE_INSIDE : SIDE_OUTSIDE;
    if (zone->kind == ZONE_TRACKING_AREA)
        return cell_tracking_area(cell_at(point)) == zone->code ? SIDE_INSIDE : SIDE_OUTSIDE;
    double depth =
        zone->kind == ZONE_POLYGON ? polygon_depth(zone, point) : sector_depth(zone, point);
    if (depth >= zone->inner_border)
        return SIDE_INSIDE;
    return depth < -zone->outer_border ? SIDE_OUTSIDE : SIDE_BORDER;
}
