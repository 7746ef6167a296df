/* The latest location of each unit. */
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
