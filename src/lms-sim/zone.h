/* Something that a radio can be inside: a cell, a tracking area, or an area on the ground. */
#pragma once

#include "geo/point.h"

#include <stddef.h>
#include <stdint.h>

enum { ZONE_MAX_CORNERS = 15 };

enum zone_kind { ZONE_CELL, ZONE_TRACKING_AREA, ZONE_POLYGON, ZONE_SECTOR };

struct zone {
    enum zone_kind kind;
    uint32_t code;                              /* of a cell or a tracking area */
    struct geo_point corners[ZONE_MAX_CORNERS]; /* of a sector, the first is its centre */
    size_t corner_count;
    double radius, first_bearing, width; /* of a sector; metres and degrees */
    double inner_border, outer_border;   /* how far across the border a crossing counts */
};

enum side { SIDE_OUTSIDE, SIDE_BORDER, SIDE_INSIDE };

/* An area must be well short of a hemisphere. */
enum side zone_side(const struct zone *zone, struct geo_point point);
