/*
 * A quadtree over longitude and latitude. A shape is listed in the cells that its box overlaps, at
 * the first depth where they are no larger than the box: nine cells at most. A search walks down to
 * the point, and meets each shape once at most.
 */
#include "geo/shape_index.h"

#include "geo/vector.h"

/* In degrees: about ten metres. */
#define SMALLEST_CELL 1e-4

struct entry {
    struct geo_box box;
    const struct shape *shape;
    void *item;
};

struct cell {
    struct cell *quarters[4];
    struct entry *entries;
    size_t count, capacity;
};

struct shape_index {
    struct cell *root;
};

/* Where a cell lies. The root is square, and so overhangs the poles. */
struct square {
    double west, south, size;
};

static const struct square world = {-180, -180, 360};

enum { EAST = 1, NORTH = 2 };

static struct square quarter_of(struct square square, int quarter)
{
    double half = square.size / 2;
    return (struct square){square.west + (quarter & EAST ? half : 0),
                           square.south + (quarter & NORTH ? half : 0), half};
}

static bool overlaps(struct square square, const struct geo_box *box)
{
    struct geo_box bounds = {square.west, square.south, square.west + square.size,
                             square.south + square.size};
    return geo_boxes_overlap(&bounds, box);
}

static bool is_small_enough(struct square square, const struct geo_box *box)
{
    double width = box->east - box->west + (box->west > box->east ? 360 : 0);
    return square.size <= fmax(fmax(width, box->north - box->south), SMALLEST_CELL);
}

static void cell_free(struct cell *cell)
{
    if (!cell)
        return;
    for (int quarter = 0; quarter < 4; quarter++)
        cell_free(cell->quarters[quarter]);
    free(cell->entries);
    free(cell);
}

/* This and the next return the cell, which they may have made or freed. */
static struct cell *cell_add(struct cell *cell, struct square square, const struct entry *entry)
{
    if (!overlaps(square, &entry->box))
        return cell;
    if (!cell)
        cell = mem_alloc(sizeof *cell);
    if (is_small_enough(square, &entry->box)) {
        cell->entries = mem_grow(cell->entries, &cell->capacity, cell->count + 1, sizeof *entry);
        cell->entries[cell->count++] = *entry;
        return cell;
    }
    for (int i = 0; i < 4; i++)
        cell->quarters[i] = cell_add(cell->quarters[i], quarter_of(square, i), entry);
    return cell;
}

static struct cell *cell_remove(struct cell *cell, struct square square, const struct entry *entry)
{
    if (!cell || !overlaps(square, &entry->box))
        return cell;
    bool listed_here = is_small_enough(square, &entry->box), needed = false;
    for (size_t i = 0; listed_here && i < cell->count; i++) {
        if (cell->entries[i].shape == entry->shape && cell->entries[i].item == entry->item) {
            cell->entries[i] = cell->entries[--cell->count];
            break;
        }
    }
    for (int i = 0; i < 4; i++) {
        if (!listed_here)
            cell->quarters[i] = cell_remove(cell->quarters[i], quarter_of(square, i), entry);
        needed = needed || cell->quarters[i];
    }
    if (needed || cell->count)
        return cell;
    cell_free(cell);
    return NULL;
}

struct shape_index *shape_index_new(void)
{
    return mem_alloc(sizeof(struct shape_index));
}

void shape_index_free(struct shape_index *index)
{
    if (index)
        cell_free(index->root);
    free(index);
}

void shape_index_add(struct shape_index *index, const struct shape *shape, void *item)
{
    index->root = cell_add(index->root, world, &(struct entry){shape_box(shape), shape, item});
}

void shape_index_remove(struct shape_index *index, const struct shape *shape, const void *item)
{
    struct entry entry = {shape_box(shape), shape, (void *)item};
    index->root = cell_remove(index->root, world, &entry);
}

/* The way down the tree to one point. */
struct descent {
    struct geo_point point;
    struct vector vector;
    const struct cell *cell;
    struct square square;
};

static void descend(struct descent *descent)
{
    struct square square = descent->square;
    int quarter = (descent->point.lon >= square.west + square.size / 2 ? EAST : 0) |
                  (descent->point.lat >= square.south + square.size / 2 ? NORTH : 0);
    descent->square = quarter_of(square, quarter);
    descent->cell = descent->cell ? descent->cell->quarters[quarter] : NULL;
}

static bool entry_contains(const struct entry *entry, const struct descent *descent)
{
    return geo_box_contains(&entry->box, descent->point) &&
           shape_contains_vector(entry->shape, &descent->vector);
}

size_t shape_index_visit_crossed(const struct shape_index *index, const struct geo_point *from,
                                 struct geo_point to, void (*visit)(void *arg, void *item),
                                 void *arg)
{
    if (!index->root)
        return 0;
    struct descent end = {to, vector_of(to), index->root, world}, start = {0};
    if (from)
        start = (struct descent){*from, vector_of(*from), index->root, world};
    size_t tested = 0;
    for (; start.cell || end.cell; descend(&start), descend(&end)) {
        const struct cell *cells[] = {end.cell, start.cell == end.cell ? NULL : start.cell};
        for (size_t k = 0; k < COUNT_OF(cells); k++) {
            for (size_t i = 0; cells[k] && i < cells[k]->count; i++, tested++) {
                const struct entry *entry = &cells[k]->entries[i];
                if (entry_contains(entry, &end) != (from && entry_contains(entry, &start)))
                    visit(arg, entry->item);
            }
        }
    }
    return tested;
}
