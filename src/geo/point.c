#include "geo/point.h"

#include <math.h>

bool geo_point_is_valid(struct geo_point point)
{
    return fabs(point.lat) <= 90 && fabs(point.lon) <= 180;
}

/* The haversine formula, which keeps its precision over short distances. */
double geo_distance(struct geo_point a, struct geo_point b)
{
    double north = sin((b.lat - a.lat) * GEO_DEGREE / 2);
    double east = sin((b.lon - a.lon) * GEO_DEGREE / 2);
    double h = north * north + cos(a.lat * GEO_DEGREE) * cos(b.lat * GEO_DEGREE) * east * east;
    return 2 * GEO_EARTH_RADIUS * asin(sqrt(fmin(h, 1)));
}

double geo_bearing(struct geo_point from, struct geo_point to)
{
    double start = from.lat * GEO_DEGREE, end = to.lat * GEO_DEGREE;
    double turn = (to.lon - from.lon) * GEO_DEGREE;
    double north = cos(start) * sin(end) - sin(start) * cos(end) * cos(turn);
    return fmod(atan2(sin(turn) * cos(end), north) / GEO_DEGREE + 360, 360);
}

struct geo_point geo_destination(struct geo_point from, double bearing, double distance)
{
    double lat = from.lat * GEO_DEGREE, angle = distance / GEO_EARTH_RADIUS;
    double north = sin(angle) * cos(bearing * GEO_DEGREE);

    /* As a vector, with x through the meridian of the start: this holds at the poles too. */
    double x = cos(angle) * cos(lat) - north * sin(lat);
    double y = sin(angle) * sin(bearing * GEO_DEGREE);
    double z = cos(angle) * sin(lat) + north * cos(lat);
    return (struct geo_point){atan2(z, hypot(x, y)) / GEO_DEGREE,
                              remainder(from.lon + atan2(y, x) / GEO_DEGREE, 360)};
}

static bool spans(const struct geo_box *box, double lon)
{
    if (box->west <= box->east)
        return lon >= box->west && lon <= box->east;
    return lon >= box->west || lon <= box->east;
}

static bool has_meridian(const struct geo_box *box, double lon)
{
    return spans(box, lon) || (fabs(lon) == 180 && spans(box, -lon));
}

bool geo_box_contains(const struct geo_box *box, struct geo_point point)
{
    return point.lat >= box->south && point.lat <= box->north && has_meridian(box, point.lon);
}

bool geo_boxes_overlap(const struct geo_box *a, const struct geo_box *b)
{
    return a->south <= b->north && b->south <= a->north &&
           (has_meridian(a, b->west) || has_meridian(b, a->west));
}

double geo_box_distance(const struct geo_box *box, struct geo_point point)
{
    if (has_meridian(box, point.lon))
        return fmax(fmax(box->south - point.lat, point.lat - box->north), 0) * GEO_DEGREE *
               GEO_EARTH_RADIUS;

    /* The nearest point is on the nearer side: at the foot of the perpendicular, or at a corner. */
    double to_west = fabs(remainder(box->west - point.lon, 360));
    double to_east = fabs(remainder(box->east - point.lon, 360));
    double side = to_west < to_east ? box->west : box->east, lat = point.lat * GEO_DEGREE;
    double foot = atan2(sin(lat), cos(lat) * cos(fmin(to_west, to_east) * GEO_DEGREE)) / GEO_DEGREE;
    if (foot >= box->south && foot <= box->north)
        return geo_distance(point, (struct geo_point){foot, side});
    return fmin(geo_distance(point, (struct geo_point){box->south, side}),
                geo_distance(point, (struct geo_point){box->north, side}));
}
