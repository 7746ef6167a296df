/*
 * Questions about any area, whether it is stored or made up for the purpose. They go by geometry
 * alone, with no margin, and are never pending.
 */
#pragma once

#include "core/areas/areas.h"
#include "core/units/range_search.h"

/* All the latest locations that the caller may see inside it, or within `range` metres of it. */
enum status area_search_find(struct core *core, struct call *call, const struct area *area,
                             double range, struct location_page *page);

/* The same as a search that takes its time, for a range that may hold very many. */
enum status area_search_begin(struct core *core, struct call *call, const struct area *area,
                              double range, struct range_search **search);

/* Points *inside at a verdict for each location of the page. One without a position is outside. */
enum status area_search_test(struct core *core, struct call *call, const struct area *area,
                             const struct location_page *page, const bool **inside);
