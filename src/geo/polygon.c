/* Questions to a polygon. */
#include "geo/polygon.h"

#include <stdint.h>

bool polygon_surrounds(const struct polygon *polygon, struct flat point, size_t first_ring,
                       size_t last_ring)
{
    bool odd = false; /* the edges that a ray to the right crosses */
    for (const struct run *run = polygon->runs; run < polygon->runs + polygon->run_count; run++) {
        if (point.y < run->low.y || point.y > run->high.y || point.x > run->high.x ||
            run->ring < first_ring || run->ring > last_ring)
            continue;
        for (const struct corner *from = run->first; from < run->last; from++) {
            struct flat a = from[0].flat, b = from[1].flat;
            if ((a.y > point.y) != (b.y > point.y) && (flat_turn(a, b, point) > 0) == (b.y > a.y))
                odd = !odd;
        }
    }
    return odd;
}

bool polygon_contains(const struct polygon *polygon, struct vector point)
{
    return vector_dot(point, polygon->centre) > 0 &&
           polygon_surrounds(polygon, polygon_project(polygon, point), 0, SIZE_MAX);
}

double edge_chord(const struct corner *from, struct vector point)
{
    struct vector a = from[0].vector, b = from[1].vector, axis = vector_axis(a, b);
    if (!vector_is_abreast(point, a, b, axis))
        return fmin(vector_chord(point, a), vector_chord(point, b));
    double sine = fmin(fabs(vector_dot(point, axis)), 1);
    return sine * sqrt(2 / (1 + sqrt(1 - sine * sine)));
}

double polygon_border_distance(const struct polygon *polygon, struct vector point)
{
    const struct run *end = polygon->runs + polygon->run_count;
    double chord = 2;
    for (const struct run *run = polygon->runs; run < end; run++)
        chord = fmin(chord, vector_chord(point, run->middle));
    for (const struct run *run = polygon->runs; run < end; run++) {
        if (vector_chord(point, run->middle) - run->reach > chord)
            continue;
        for (const struct corner *from = run->first; from < run->last; from++)
            chord = fmin(chord, edge_chord(from, point));
    }
    return 2 * GEO_EARTH_RADIUS * asin(chord / 2);
}

/* An edge bulges towards the pole, and may go further than its corners do. */
static void cover_latitudes(struct geo_box *box, const struct corner *from)
{
    struct vector a = from[0].vector, b = from[1].vector, axis = vector_axis(a, b);
    double summit = atan2(hypot(axis.x, axis.y), fabs(axis.z)) / GEO_DEGREE;
    bool north = vector_is_abreast((struct vector){0, 0, 1}, a, b, axis);
    bool south = vector_is_abreast((struct vector){0, 0, -1}, a, b, axis);
    box->north = fmax(box->north, north ? summit : from->point.lat);
    box->south = fmin(box->south, south ? -summit : from->point.lat);
}

struct geo_box polygon_box(const struct polygon *polygon)
{
    /* Longitudes run on past the antimeridian, so a way round a pole ends 360 degrees off. */
    double start = polygon->corners[0].point.lon, lon = start;
    struct geo_box box = {lon, 90, lon, -90};
    for (size_t i = 0; i < polygon->border_corners; i++) {
        const struct corner *from = &polygon->corners[i];
        cover_latitudes(&box, from);
        lon += remainder(from[1].point.lon - from[0].point.lon, 360);
        box.west = fmin(box.west, lon);
        box.east = fmax(box.east, lon);
    }
    if (fabs(lon - start) > 180 && polygon->centre.z > 0)
        box.north = 90;
    else if (fabs(lon - start) > 180)
        box.south = -90;
    return box;
}

void polygon_free(struct polygon *polygon)
{
    free(polygon->corners);
    free(polygon->runs);
}
