/*
 * The simulated LTE network: the test PLMN 001 010, with a cell for each square of a hundredth of a
 * degree, and a tracking area for each square of 8 by 8 cells. Cell identities repeat far apart.
 */
#pragma once

#include "geo/point.h"

#include <stdint.h>

#define CELLS_MCC "001"
#define CELLS_MNC "10"
#define CELLS_PLMN CELLS_MCC "0" CELLS_MNC

enum { CELL_BITS = 28, TRACKING_AREA_BITS = 16, CELL_NEIGHBOURS = 4 };

uint32_t cell_at(struct geo_point point);
uint32_t cell_tracking_area(uint32_t cell);

/* `side` is below CELL_NEIGHBOURS. */
uint32_t cell_neighbour(uint32_t cell, unsigned side);
