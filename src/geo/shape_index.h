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

/* Visits each item whose shape contains the point, in no order. The index must not change. */
void shape_index_visit(const struct shape_index *index, struct geo_point point,
                       void (*visit)(void *arg, void *item), void *arg);
