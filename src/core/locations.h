/* The latest location of each unit. */
#pragma once

#include "base/table.h"
#include "core/core.h"
#include "core/selection.h"
#include "store/location.h"

enum emergency_filter { EMERGENCY_EITHER, EMERGENCY_ONLY, EMERGENCY_EXCLUDED };

struct location_filter {
    struct selection who; /* if empty, everyone */
    enum emergency_filter emergency;
    struct measure max_age; /* seconds: of the position or, if there is none, of the report */
    const struct geo_box *box;
    const struct geo_point *near; /* orders by distance */
    struct measure radius;        /* needs `near` */
};

struct location_page {
    struct location *items;
    double *distances; /* one for each item if the filter has `near`, else NULL */
    size_t count;
    const char *next; /* NULL on the last page */
};

/* Never pending. Units that the caller may not see are left out. */
enum status locations_find(struct core *core, struct call *call,
                           const struct location_filter *filter, struct page_request request,
                           struct location_page *page);
