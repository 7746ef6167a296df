/* Searches the units' latest locations. Each page is checked for rights, and audited. */
#pragma once

#include "base/table.h"
#include "core/units/location_filter.h"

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

struct unit_set;

/* For the rest of core: the same among these units alone. */
enum status locations_find_among(struct core *core, struct call *call, const struct unit_set *units,
                                 const struct location_filter *filter, struct page_request request,
                                 struct location_page *page);

/* The sort key of a result, and so a cursor. Without `near` every distance is 0. */
struct rank {
    double distance;
    uint32_t number;
};

void ranks_sort(struct rank *ranks, size_t count);
