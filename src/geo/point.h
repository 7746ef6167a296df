/* Places on the earth: WGS 84 degrees, with distances in metres along the mean sphere. */
#pragma once

#include <stdbool.h>

#define GEO_EARTH_RADIUS 6371008.8
#define GEO_DEGREE 0.017453292519943295 /* in radians */

struct geo_point {
    double lat, lon;
};

/* Borders included. West lies east of east when the box crosses the antimeridian. */
struct geo_box {
    double west, south, east, north;
};

/* Within -90..90 and -180..180, and so not NaN. */
bool geo_point_is_valid(struct geo_point point);
double geo_distance(struct geo_point a, struct geo_point b);

/* The direction in which to set out, in degrees clockwise from north, from 0 up to 360. */
double geo_bearing(struct geo_point from, struct geo_point to);

/* Where one arrives after `distance` along a great circle. */
struct geo_point geo_destination(struct geo_point from, double bearing, double distance);

/* Longitudes -180 and 180 are the same meridian. */
bool geo_box_contains(const struct geo_box *box, struct geo_point point);
bool geo_boxes_overlap(const struct geo_box *a, const struct geo_box *b);

/* To the nearest point of the box; 0 inside it. */
double geo_box_distance(const struct geo_box *box, struct geo_point point);
