/*
 * Finds all the latest locations in a range, however many, as a task and a page at a time. Each
 * unit comes at most once, and only if it is still in range. Each page is checked for rights, and
 * audited.
 */
#pragma once

#include "core/units/locations.h"

struct unit;

enum { RANGE_PAGE_ROWS = 500, RANGE_NEAREST_FIRST = 4096 };

struct circle_range {
    struct geo_point centre;
    double radius; /* may be INFINITY */
};

/* Any other range: those within one of the circles whom `admits` takes. */
struct range {
    const struct circle_range *circles;
    size_t circle_count;
    bool (*admits)(void *arg, const struct unit *unit, struct geo_point point);
    uint64_t cost;              /* of `admits`, in the scheduler's units */
    void (*release)(void *arg); /* called when the search is freed */
    void *arg;
};

struct range_search;

/* The call, and the range's circles, must last as long as the search. */
struct range_search *range_search_new(struct core *core, struct call *call, struct range range);

/* As that, for a circle. The first RANGE_NEAREST_FIRST locations are the nearest, in order. */
enum status range_search_around(struct core *core, struct call *call, struct circle_range circle,
                                struct range_search **search);

/*
 * Always pending. Use the page within the call's `done`. Only the last page has no `next`, and only
 * it can be empty. After its first slice, it ends as core_may_continue says.
 */
enum status range_search_next(struct range_search *search, struct location_page *page);

/* Safe on NULL, and while a page is pending: the call is then not finished. */
void range_search_free(struct range_search *search);
