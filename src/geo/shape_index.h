/* Finds the shapes that contain a point. It owns neither the shapes nor their items. */
#pragma once

#include "geo/shape.h"

struct shape_index;

struct shape_index *shape_index_new(void);
void shape_index_free(struct shape_index *index);

/* The shape must live until it is removed. One shape may be added with several items. */
void shape_index_add(struct shape_index *index, const struct shape *shape, void *item);

/* Safe on a pair that is not in the index. */
void shape_index_remove(struct shape_index *index, const struct shape *shape, const void *item);

/*
 * Visits, once or twice and in no order, each item whose shape contains just one of the two points.
 * If `from` is NULL, that is each whose shape contains `to`, once. Returns how many shapes it
 * tested. The index must not change meanwhile.
 */
size_t shape_index_visit_crossed(const struct shape_index *index, const struct geo_point *from,
                                 struct geo_point to, void (*visit)(void *arg, void *item),
                                 void *arg);
