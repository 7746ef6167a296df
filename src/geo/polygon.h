/*
 * The inside of a polygonal shape, for src/geo. The corners are projected from the earth's centre
 * onto a plane that touches the sphere in their midst. That makes every edge straight, so all but
 * distances is plane geometry.
 */
#pragma once

#include "geo/shape.h"
#include "geo/vector.h"

/* On the plane, in earth radii. */
struct flat {
    double x, y;
};

struct corner {
    struct flat flat;
    struct vector vector;
    struct geo_point point;
    size_t given; /* its place in the ring as that was given */
};

/* Some successive edges of one ring, with bounds that let a search pass over them. */
struct run {
    const struct corner *first, *last; /* an edge goes from each corner before `last` to the next */
    size_t ring;
    struct flat low, high;
    struct vector middle;
    double reach; /* the chord from `middle` within which the edges lie */
};

struct polygon {
    struct vector centre, right, up; /* of the plane */
    struct corner *corners;          /* ring after ring, each ending with its first again */
    size_t border_corners;           /* of the first ring, without that repeat */
    struct run *runs;
    size_t run_count;
};

/* Fills a zeroed polygon, which is to be freed even after a failure. */
enum status polygon_build(struct polygon *polygon, const struct ring *rings, size_t ring_count,
                          size_t max_corners, struct fault *fault);
void polygon_free(struct polygon *polygon);

/* Whether an odd number of the rings from `first_ring` to `last_ring` surround the point. */
bool polygon_surrounds(const struct polygon *polygon, struct flat point, size_t first_ring,
                       size_t last_ring);

bool polygon_contains(const struct polygon *polygon, struct vector point);
double polygon_border_distance(const struct polygon *polygon, struct vector point);
struct geo_box polygon_box(const struct polygon *polygon);
struct outline polygon_outline(const struct polygon *polygon);

/* The point must be in the hemisphere around the centre. */
static inline struct flat polygon_project(const struct polygon *polygon, struct vector point)
{
    double height = vector_dot(point, polygon->centre);
    return (struct flat){vector_dot(point, polygon->right) / height,
                         vector_dot(point, polygon->up) / height};
}

/* Twice the area of the triangle: positive if it turns left at b, negative if right. */
static inline double flat_turn(struct flat a, struct flat b, struct flat c)
{
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

/* The chord from the point to the edge that begins at `from`. */
double edge_chord(const struct corner *from, struct vector point);
