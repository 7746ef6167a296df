/* Finds moving points by place. Each has a small number, which indexes an array. */
#pragma once

#include "geo/point.h"

#include <stdint.h>

struct point_index;

struct point_index *point_index_new(void);
void point_index_free(struct point_index *index);

/* Adds the point, or moves it, keeping it to 1e-7 degrees. One that is not valid is removed. */
void point_index_put(struct point_index *index, uint32_t number, struct geo_point point);

/* Safe on a number that is not in the index. */
void point_index_remove(struct point_index *index, uint32_t number);

/* False if the number is not in the index. */
bool point_index_get(const struct point_index *index, uint32_t number, struct geo_point *point);

/* Visits the points in the box, in no order. The index must not change during a visit. */
void point_index_visit_box(const struct point_index *index, const struct geo_box *box,
                           void (*visit)(void *arg, uint32_t number), void *arg);

/* Visits the points in each part of the index whose bounds `wants` admits. */
void point_index_visit_where(const struct point_index *index,
                             bool (*wants)(void *arg, const struct geo_box *bounds),
                             void (*visit)(void *arg, uint32_t number), void *arg);

/* Visits points by geo_distance from `centre`, then by number, until `visit` returns false. */
void point_index_visit_nearest(const struct point_index *index, struct geo_point centre,
                               bool (*visit)(void *arg, uint32_t number, double distance),
                               void *arg);
