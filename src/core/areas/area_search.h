/*
 * Questions about any area, whether it is stored or made up for the purpose. They go by geometry
 * alone, with no margin, and are never pending.
 */
#pragma once

#include "core/areas/areas.h"
#include "core/units/range_search.h"

/* Searches for the latest locations inside it, or within `range` metres of it. */
enum status area_search_begin(struct core *core, struct call *call, const struct area *area,
                              double range, struct range_search **search);

/* Points *inside at a verdict for each location of the page. One without a position is outside. */
enum status area_search_test(struct core *core, struct call *call, const struct area *area,
                             const struct location_page *page, const bool **inside);
