#include "lms-sim/cells.h"

/* A cell's identity is its row, then its column. */
enum { HALF = CELL_BITS / 2, CELLS_IN_DEGREE = 100, AREA_SHIFT = 3 };

static uint32_t cell_of(uint32_t row, uint32_t column)
{
    const uint32_t mask = (1U << HALF) - 1;
    return (row & mask) << HALF | (column & mask);
}

uint32_t cell_at(struct geo_point point)
{
    return cell_of((uint32_t)((point.lat + 90) * CELLS_IN_DEGREE),
                   (uint32_t)((point.lon + 180) * CELLS_IN_DEGREE));
}

uint32_t cell_tracking_area(uint32_t cell)
{
    return (cell >> (HALF + AREA_SHIFT) & 0xff) << 8 | (cell >> AREA_SHIFT & 0xff);
}

uint32_t cell_neighbour(uint32_t cell, unsigned side)
{
    static const int steps[CELL_NEIGHBOURS][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    return cell_of((cell >> HALF) + steps[side][0], cell + steps[side][1]);
}
