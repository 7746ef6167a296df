/* Places on the earth: WGS 84 degrees, with distances in metres along the mean sphere. */
#pragma once

#include <stdbool.h>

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
bool geo_box_contains(const struct geo_box *box, struct geo_point point);
