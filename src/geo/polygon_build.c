/* Tidies rings, projects them, and refuses those that make no polygon. */
#include "geo/polygon.h"

#include <stdint.h>
#include <string.h>

enum { RUN_EDGES = 16, CENTRE_STEPS = 2000 };

/* Points closer than a millimetre are the same. */
#define SAME_CHORD (0.001 / GEO_EARTH_RADIUS)

/* The cosine of the angle from the centre that corners must keep within, and had better. */
#define LEAST_HEIGHT 0.02
#define AMPLE_HEIGHT 0.5

static bool coincide(const struct corner *a, const struct corner *b)
{
    return vector_chord(a->vector, b->vector) < SAME_CHORD;
}

static enum status refuse_ring(struct fault *fault, size_t ring, const char *cause)
{
    fault_describe(fault, NULL, "%s", cause);
    fault_within(fault, "[%zu]", ring);
    return STATUS_INVALID;
}

static size_t count_corners(const struct ring *rings, size_t ring_count)
{
    size_t total = 0;
    for (const struct ring *ring = rings; ring < rings + ring_count; ring++) {
        bool closed = ring->count > 1 && ring->items[0].lat == ring->items[ring->count - 1].lat &&
                      ring->items[0].lon == ring->items[ring->count - 1].lon;
        total += ring->count - (closed ? 1 : 0);
    }
    return total;
}

static enum status check_points(const struct ring *ring, size_t number, struct fault *fault)
{
    for (size_t i = 0; i < ring->count; i++) {
        if (!geo_point_is_valid(ring->items[i])) {
            fault_describe(fault, NULL, "needs a latitude within 90 and a longitude within 180");
            fault_within(fault, "[%zu][%zu]", number, i);
            return STATUS_INVALID;
        }
    }
    return STATUS_OK;
}

/* Returns how many are kept. Map tools draw a polar cap with a step to the pole and back. */
static size_t copy_corners(struct corner *corners, const struct ring *ring)
{
    size_t first = 0, end = 0;
    for (size_t i = 0; i < ring->count; i++) {
        struct corner next = {.vector = vector_of(ring->items[i]), ring->items[i], i};
        if (end >= 2 && coincide(&next, &corners[end - 2]))
            end--;
        else if (end == 0 || !coincide(&next, &corners[end - 1]))
            corners[end++] = next;
    }

    /* The same again, where the end meets the beginning. */
    while (end - first >= 3) {
        if (coincide(&corners[first], &corners[end - 1]) ||
            coincide(&corners[first], &corners[end - 2]))
            end--;
        else if (coincide(&corners[first + 1], &corners[end - 1]))
            first++;
        else
            break;
    }
    memmove(corners, corners + first, (end - first) * sizeof *corners);
    return end - first;
}

static void add_runs(struct polygon *polygon, const struct corner *corners, size_t count,
                     size_t ring)
{
    for (size_t at = 0; at < count; at += RUN_EDGES)
        polygon->runs[polygon->run_count++] =
            (struct run){corners + at, corners + MIN_OF(at + RUN_EDGES, count), ring};
}

/*
 * Leans towards the farthest corner again and again, by ever less, which tends to the centre of the
 * smallest cap around them (Badoiu and Clarkson).
 */
static bool choose_plane(struct polygon *polygon, size_t count)
{
    struct vector sum = polygon->corners[0].vector;
    double height = -1;
    for (int step = 0; step < CENTRE_STEPS && height < AMPLE_HEIGHT; step++) {
        const struct corner *farthest = polygon->corners;
        for (const struct corner *corner = farthest; corner < polygon->corners + count; corner++) {
            if (vector_dot(corner->vector, sum) < vector_dot(farthest->vector, sum))
                farthest = corner;
        }
        struct vector centre = vector_unit(sum);
        if (vector_dot(farthest->vector, centre) > height) {
            height = vector_dot(farthest->vector, centre);
            polygon->centre = centre;
        }
        sum = vector_add(sum, farthest->vector, 1);
    }
    struct vector other = {.x = fabs(polygon->centre.z) > 0.5, .z = fabs(polygon->centre.z) <= 0.5};
    polygon->right = vector_unit(vector_cross(other, polygon->centre));
    polygon->up = vector_cross(polygon->centre, polygon->right);
    return height >= LEAST_HEIGHT;
}

static void bound_run(struct run *run)
{
    run->low = run->high = run->first->flat;
    run->middle = run->first[(run->last - run->first) / 2].vector;
    for (const struct corner *corner = run->first; corner <= run->last; corner++) {
        struct flat at = corner->flat;
        run->low = (struct flat){fmin(run->low.x, at.x), fmin(run->low.y, at.y)};
        run->high = (struct flat){fmax(run->high.x, at.x), fmax(run->high.y, at.y)};
        run->reach = fmax(run->reach, vector_chord(run->middle, corner->vector));
    }
    if (run->reach >= M_SQRT2) /* an edge can leave a cap that is more than a hemisphere */
        run->reach = 2;
}

/* By more than rounding, which would make edges along one line seem to cross. */
static bool straddles(const struct corner *edge, const struct corner *line)
{
    struct vector axis = vector_axis(line[0].vector, line[1].vector);
    double from = vector_dot(edge[0].vector, axis), to = vector_dot(edge[1].vector, axis);
    return from * to < 0 && fmin(fabs(from), fabs(to)) > SAME_CHORD / 2;
}

static bool lie_apart(double a0, double a1, double b0, double b1)
{
    double gap = SAME_CHORD / (LEAST_HEIGHT * LEAST_HEIGHT); /* the plane stretches this much */
    return MIN_OF(a0, a1) > MAX_OF(b0, b1) + gap || MIN_OF(b0, b1) > MAX_OF(a0, a1) + gap;
}

static bool boxes_lie_apart(struct flat a0, struct flat a1, struct flat b0, struct flat b1)
{
    return lie_apart(a0.x, a1.x, b0.x, b1.x) || lie_apart(a0.y, a1.y, b0.y, b1.y);
}

/* Whether the edge ends on the other, except by leading into it. */
static bool ends_on(const struct corner *edge, const struct corner *other, bool leads_into)
{
    return !leads_into && edge_chord(other, edge[1].vector) < SAME_CHORD;
}

static bool edges_meet(const struct corner *a, const struct corner *b, bool same_ring)
{
    if (boxes_lie_apart(a[0].flat, a[1].flat, b[0].flat, b[1].flat))
        return false;
    bool a_leads = same_ring && a[1].given == b->given,
         b_leads = same_ring && b[1].given == a->given;
    if (ends_on(a, b, a_leads) || ends_on(b, a, b_leads))
        return true;
    return !a_leads && !b_leads && straddles(a, b) && straddles(b, a);
}

static enum status check_runs(const struct run *run, const struct run *earlier, struct fault *fault)
{
    if (boxes_lie_apart(run->low, run->high, earlier->low, earlier->high))
        return STATUS_OK;
    for (const struct corner *a = run->first; a < run->last; a++) {
        for (const struct corner *b = earlier->first; b < earlier->last && b < a; b++) {
            if (!edges_meet(a, b, run->ring == earlier->ring))
                continue;
            fault_describe(fault, NULL,
                           "the edge from this corner crosses or touches the edge "
                           "from corner %zu of ring %zu",
                           b->given, earlier->ring);
            fault_within(fault, "[%zu][%zu]", run->ring, a->given);
            return STATUS_INVALID;
        }
    }
    return STATUS_OK;
}

static enum status check_crossings(const struct polygon *polygon, struct fault *fault)
{
    for (size_t i = 0; i < polygon->run_count; i++) {
        for (size_t earlier = 0; earlier <= i; earlier++) {
            if (check_runs(&polygon->runs[i], &polygon->runs[earlier], fault) != STATUS_OK)
                return STATUS_INVALID;
        }
    }
    return STATUS_OK;
}

/* As no rings cross, any corner of a hole tells where all of it lies. */
static enum status check_holes(const struct polygon *polygon, struct fault *fault)
{
    for (const struct run *run = polygon->runs; run < polygon->runs + polygon->run_count; run++) {
        struct flat corner = run->first->flat;
        if (run->ring == 0)
            continue;
        if (!polygon_surrounds(polygon, corner, 0, 0))
            return refuse_ring(fault, run->ring, "is a hole, but lies outside the first ring");
        if (polygon_surrounds(polygon, corner, 1, run->ring - 1) ||
            polygon_surrounds(polygon, corner, run->ring + 1, SIZE_MAX))
            return refuse_ring(fault, run->ring, "is a hole inside another hole");
    }
    return STATUS_OK;
}

enum status polygon_build(struct polygon *polygon, const struct ring *rings, size_t ring_count,
                          size_t max_corners, struct fault *fault)
{
    size_t total = count_corners(rings, ring_count), used = 0;
    if (total == 0)
        return fault_set(fault, STATUS_INVALID, NULL, "has no corners");
    if (total > max_corners)
        return fault_set(fault, STATUS_INVALID, NULL, "has more than %zu corners", max_corners);
    polygon->corners = mem_resize(NULL, total + ring_count, sizeof *polygon->corners);
    polygon->runs = mem_resize(NULL, total / RUN_EDGES + ring_count, sizeof *polygon->runs);

    for (size_t i = 0; i < ring_count; i++) {
        if (check_points(&rings[i], i, fault) != STATUS_OK)
            return STATUS_INVALID;
        struct corner *corners = polygon->corners + used;
        size_t count = copy_corners(corners, &rings[i]);
        if (count < 3)
            return refuse_ring(fault, i, "needs at least 3 different corners");
        corners[count] = corners[0];
        add_runs(polygon, corners, count, i);
        used += count + 1;
        if (i == 0)
            polygon->border_corners = count;
    }
    if (!choose_plane(polygon, used))
        return fault_set(fault, STATUS_INVALID, NULL, "must fit well within a hemisphere");
    for (size_t i = 0; i < used; i++)
        polygon->corners[i].flat = polygon_project(polygon, polygon->corners[i].vector);
    for (size_t i = 0; i < polygon->run_count; i++)
        bound_run(&polygon->runs[i]);
    return check_crossings(polygon, fault) == STATUS_OK ? check_holes(polygon, fault)
                                                        : STATUS_INVALID;
}
