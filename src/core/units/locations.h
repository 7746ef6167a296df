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

/*
 * A search that is a task, and gives its results a page at a time. Each unit comes at most once,
 * and those that the caller may not see are left out. A list by distance has the order of when its
 * units were ranked, and the distances of when they were sent.
 */
struct location_search;

/* Never pending. `request.limit` says how many rows will be asked for in all. */
enum status location_search_new(struct core *core, struct call *call,
                                const struct location_filter *filter, struct page_request request,
                                struct location_search **search);

/*
 * Always pending. The page is in the call's arena and points into core: use it within `done`. It is
 * made in one slice, so ask for at most 1,000 rows. It may have fewer though it is not the last.
 * After its first slice, the search ends as core_may_continue says.
 */
enum status location_search_next(struct location_search *search, struct call *call, size_t rows,
                                 struct location_page *page);

/* Safe on NULL, and while a page is pending: the call is then not finished. */
void location_search_free(struct location_search *search);

/* The same in one piece, for a filter that names few. Never pending. */
enum status locations_find(struct core *core, struct call *call,
                           const struct location_filter *filter, struct page_request request,
                           struct location_page *page);

struct unit_set;

/* For the rest of core: the same among these units alone. It uses up the set. */
enum status locations_find_among(struct core *core, struct call *call, struct unit_set *units,
                                 const struct location_filter *filter, struct page_request request,
                                 struct location_page *page);

/* The sort key of a result, and so a cursor. Without `near` every distance is 0. */
struct rank {
    double distance;
    uint32_t number;
};

void ranks_sort(struct rank *ranks, size_t count);
