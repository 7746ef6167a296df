/*
 * A binary radix tree with buckets for leaves. A key is the bits of longitude and latitude in turn,
 * then those of the point's number, so a node is a box on the map, and a crowd on one spot divides
 * by number. Nodes with one child are left out: the depth follows the crowding, and never passes
 * the length of a key.
 */
#include "geo/point_index.h"

#include "base/arena.h"

#include <math.h>

enum { PLACE_BITS = 64, KEY_BITS = 96, LEAF_SIZE = 64 };

/* Steps of 1e-7 degrees, counted from just south-west of the map, so that zero means absent. */
struct place {
    uint32_t x, y;
};

#define STEPS_A_DEGREE 1e7
#define X_ORIGIN 1800000001.0
#define Y_ORIGIN 900000001.0

struct key {
    struct place place;
    uint32_t number;
};

struct node {
    struct key key; /* all keys beneath begin as this one does... */
    uint16_t bits;  /* ...for so many bits; a branch divides them by the next */
    uint16_t count; /* of a leaf's numbers; 0 in a branch */
    union {
        struct node *children[2];
        struct {
            uint32_t *numbers;
            size_t capacity;
        };
    };
};

struct entry {
    struct place place;
    uint16_t leaf_bits; /* its leaf has at most so many, so a move within them needs no search */
};

struct point_index {
    struct node *root;
    struct entry *entries; /* by number */
    size_t capacity;
    struct arena nodes; /* side by side: scattered over the heap, each step down misses the TLB */
    struct node *spare; /* chained by their first child */
};

static struct place place_of(struct geo_point point)
{
    return (struct place){(uint32_t)(round(point.lon * STEPS_A_DEGREE) + X_ORIGIN),
                          (uint32_t)(round(point.lat * STEPS_A_DEGREE) + Y_ORIGIN)};
}

static struct geo_point point_at(struct place place)
{
    return (struct geo_point){(place.y - Y_ORIGIN) / STEPS_A_DEGREE,
                              (place.x - X_ORIGIN) / STEPS_A_DEGREE};
}

static struct key key_of(const struct point_index *index, uint32_t number)
{
    return (struct key){index->entries[number].place, number};
}

static unsigned key_bit(struct key key, unsigned at)
{
    if (at >= PLACE_BITS)
        return key.number >> (KEY_BITS - 1 - at) & 1;
    return (at % 2 ? key.place.y : key.place.x) >> (31 - at / 2) & 1;
}

static unsigned same_bits(uint32_t a, uint32_t b)
{
    return a == b ? 32 : (unsigned)__builtin_clz(a ^ b);
}

static unsigned same_place_bits(struct place a, struct place b)
{
    unsigned x = 2 * same_bits(a.x, b.x), y = 2 * same_bits(a.y, b.y) + 1;
    return MIN_OF(x, y);
}

/* How much of the node's prefix the key has. */
static uint16_t shared_bits(const struct node *node, struct key key)
{
    unsigned bits = same_place_bits(node->key.place, key.place);
    if (bits == PLACE_BITS)
        bits += same_bits(node->key.number, key.number);
    return (uint16_t)MIN_OF(bits, node->bits);
}

/* The bits of a word that come after its first `fixed`. */
static uint32_t free_bits(unsigned fixed)
{
    return fixed < 32 ? UINT32_MAX >> fixed : 0;
}

static struct geo_box node_box(const struct node *node)
{
    struct place any = node->key.place;
    uint32_t x = free_bits((node->bits + 1U) / 2), y = free_bits(node->bits / 2U);
    struct geo_point low = point_at((struct place){any.x & ~x, any.y & ~y});
    struct geo_point high = point_at((struct place){any.x | x, any.y | y});
    return (struct geo_box){fmax(low.lon, -180), fmax(low.lat, -90), fmin(high.lon, 180),
                            fmin(high.lat, 90)};
}

static struct node *node_new(struct point_index *index, struct key key, uint16_t bits)
{
    struct node *node = index->spare;
    if (node)
        index->spare = node->children[0];
    else
        node = arena_take(&index->nodes, sizeof *node);
    *node = (struct node){.key = key, .bits = bits};
    return node;
}

static void node_release(struct point_index *index, struct node *node)
{
    node->children[0] = index->spare;
    index->spare = node;
}

static void free_leaves(struct node *node)
{
    if (node->count) {
        free(node->numbers);
    } else {
        free_leaves(node->children[0]);
        free_leaves(node->children[1]);
    }
}

/* Returns the leaf, which is new if `leaf` is NULL. */
static struct node *leaf_add(struct point_index *index, struct node *leaf, struct key key)
{
    if (!leaf)
        leaf = node_new(index, key, KEY_BITS);
    leaf->bits = shared_bits(leaf, key);
    leaf->numbers = mem_grow(leaf->numbers, &leaf->capacity, leaf->count + 1U, sizeof(uint32_t));
    leaf->numbers[leaf->count++] = key.number;
    return leaf;
}

static void branch_add(struct point_index *index, struct node *branch, struct key key)
{
    struct node **child = &branch->children[key_bit(key, branch->bits)];
    *child = leaf_add(index, *child, key);
}

/* Turns a leaf into a branch with two leaves. */
static void split(struct point_index *index, struct node *node)
{
    struct node leaf = *node;
    *node = (struct node){.key = key_of(index, leaf.numbers[0]), .bits = KEY_BITS};
    for (size_t i = 1; i < leaf.count; i++)
        node->bits = shared_bits(node, key_of(index, leaf.numbers[i]));
    for (size_t i = 0; i < leaf.count; i++) {
        branch_add(index, node, key_of(index, leaf.numbers[i]));
        index->entries[leaf.numbers[i]].leaf_bits = KEY_BITS;
    }
    free(leaf.numbers);
}

static void insert(struct point_index *index, struct key key)
{
    struct node **link = &index->root;
    while (*link && !(*link)->count) {
        struct node *node = *link;
        uint16_t bits = shared_bits(node, key);
        if (bits < node->bits) {
            *link = node_new(index, key, bits);
            (*link)->children[key_bit(node->key, bits)] = node;
        }
        link = &(*link)->children[key_bit(key, bits)];
    }
    *link = leaf_add(index, *link, key);
    index->entries[key.number].leaf_bits = (*link)->bits;
    if ((*link)->count > LEAF_SIZE)
        split(index, *link);
}

/* The links to the leaf that holds a key, and to its parent if it has one. */
struct path {
    struct node **leaf, **parent;
};

static struct path find(struct point_index *index, struct key key)
{
    struct path path = {&index->root, NULL};
    for (struct node *node; !(node = *path.leaf)->count;)
        path = (struct path){&node->children[key_bit(key, node->bits)], path.leaf};
    return path;
}

/* Gives what is left of a leaf to its sibling, and puts that in their parent's place. */
static void dissolve(struct point_index *index, struct path path, struct node *sibling)
{
    struct node *leaf = *path.leaf;
    for (size_t i = 0; i < leaf->count; i++)
        leaf_add(index, sibling, key_of(index, leaf->numbers[i]));
    free(leaf->numbers);
    node_release(index, leaf);
    if (path.parent)
        node_release(index, *path.parent);
    *(path.parent ? path.parent : path.leaf) = sibling;
}

static void erase(struct point_index *index, struct path path, uint32_t number)
{
    struct node *leaf = *path.leaf, *sibling = NULL;
    size_t at = 0;
    while (leaf->numbers[at] != number)
        at++;
    leaf->numbers[at] = leaf->numbers[--leaf->count];

    if (path.parent)
        sibling = (*path.parent)->children[(*path.parent)->children[0] == leaf];
    bool sparse = sibling && sibling->count && sibling->count + leaf->count <= LEAF_SIZE / 2;
    if (sparse || !leaf->count)
        dissolve(index, path, sibling);
}

static bool holds(const struct point_index *index, uint32_t number)
{
    return number < index->capacity && index->entries[number].place.x;
}

struct point_index *point_index_new(void)
{
    return mem_alloc(sizeof(struct point_index));
}

void point_index_free(struct point_index *index)
{
    if (!index)
        return;
    if (index->root)
        free_leaves(index->root);
    arena_free(&index->nodes);
    free(index->entries);
    free(index);
}

/* Returns whether the point could stay in its leaf. If not, it is taken out. */
static bool move(struct point_index *index, struct key key)
{
    struct entry *entry = &index->entries[key.number];
    if (same_place_bits(entry->place, key.place) < entry->leaf_bits) {
        struct path path = find(index, key_of(index, key.number));
        entry->leaf_bits = (*path.leaf)->bits;
        if (shared_bits(*path.leaf, key) < entry->leaf_bits) {
            erase(index, path, key.number);
            return false;
        }
    }
    entry->place = key.place;
    return true;
}

void point_index_put(struct point_index *index, uint32_t number, struct geo_point point)
{
    if (!geo_point_is_valid(point)) {
        point_index_remove(index, number);
        return;
    }
    struct key key = {place_of(point), number};
    if (holds(index, number) && move(index, key))
        return;
    index->entries =
        mem_grow(index->entries, &index->capacity, (size_t)number + 1, sizeof *index->entries);
    index->entries[number].place = key.place;
    insert(index, key);
}

void point_index_remove(struct point_index *index, uint32_t number)
{
    if (!holds(index, number))
        return;
    erase(index, find(index, key_of(index, number)), number);
    index->entries[number].place = (struct place){0};
}

bool point_index_get(const struct point_index *index, uint32_t number, struct geo_point *point)
{
    if (!holds(index, number))
        return false;
    *point = point_at(index->entries[number].place);
    return true;
}

void point_index_visit_where(const struct point_index *index,
                             bool (*wants)(void *arg, const struct geo_box *bounds),
                             void (*visit)(void *arg, uint32_t number), void *arg)
{
    const struct node *waiting[KEY_BITS + 1] = {index->root};
    for (size_t count = index->root ? 1 : 0; count > 0;) {
        const struct node *node = waiting[--count];
        struct geo_box bounds = node_box(node);
        if (!wants(arg, &bounds))
            continue;
        for (size_t i = 0; i < node->count; i++)
            visit(arg, node->numbers[i]);
        if (!node->count) {
            waiting[count++] = node->children[0];
            waiting[count++] = node->children[1];
        }
    }
}

struct box_search {
    const struct point_index *index;
    const struct geo_box *box;
    void (*visit)(void *arg, uint32_t number);
    void *arg;
};

static bool overlaps_box(void *arg, const struct geo_box *bounds)
{
    return geo_boxes_overlap(((const struct box_search *)arg)->box, bounds);
}

static void visit_if_in_box(void *arg, uint32_t number)
{
    const struct box_search *search = arg;
    if (geo_box_contains(search->box, point_at(search->index->entries[number].place)))
        search->visit(search->arg, number);
}

void point_index_visit_box(const struct point_index *index, const struct geo_box *box,
                           void (*visit)(void *arg, uint32_t number), void *arg)
{
    point_index_visit_where(index, overlaps_box, visit_if_in_box,
                            &(struct box_search){index, box, visit, arg});
}

/* A point, or a node with the least distance and number that a point in it can have. */
struct candidate {
    double distance;
    uint32_t number;
    const struct node *node;
};

/* A binary heap with the nearest on top. */
struct frontier {
    struct candidate *items;
    size_t count, capacity;
};

static bool precedes(const struct candidate *a, const struct candidate *b)
{
    return a->distance != b->distance ? a->distance < b->distance : a->number < b->number;
}

static void frontier_push(struct frontier *frontier, struct candidate candidate)
{
    size_t at = frontier->count++;
    frontier->items =
        mem_grow(frontier->items, &frontier->capacity, frontier->count, sizeof candidate);
    for (; at > 0 && precedes(&candidate, &frontier->items[(at - 1) / 2]); at = (at - 1) / 2)
        frontier->items[at] = frontier->items[(at - 1) / 2];
    frontier->items[at] = candidate;
}

static struct candidate frontier_pop(struct frontier *frontier)
{
    struct candidate *items = frontier->items, top = items[0], last = items[--frontier->count];
    size_t at = 0;
    for (size_t child; (child = at * 2 + 1) < frontier->count; at = child) {
        if (child + 1 < frontier->count && precedes(&items[child + 1], &items[child]))
            child++;
        if (!precedes(&items[child], &last))
            break;
        items[at] = items[child];
    }
    items[at] = last;
    return top;
}

static struct candidate node_candidate(const struct node *node, struct geo_point centre)
{
    if (node->bits >= PLACE_BITS)
        return (struct candidate){geo_distance(centre, point_at(node->key.place)),
                                  node->key.number & ~free_bits(node->bits - PLACE_BITS), node};

    /* Rounding, which is worst at the antipode, must not put a node behind one of its points. */
    struct geo_box box = node_box(node);
    return (struct candidate){geo_box_distance(&box, centre) * (1 - 1e-7) - 1e-6, 0, node};
}

static void open_node(const struct point_index *index, const struct node *node,
                      struct geo_point centre, struct frontier *frontier)
{
    for (size_t i = 0; i < node->count; i++) {
        uint32_t number = node->numbers[i];
        double distance = geo_distance(centre, point_at(index->entries[number].place));
        frontier_push(frontier, (struct candidate){distance, number, NULL});
    }
    if (!node->count) {
        frontier_push(frontier, node_candidate(node->children[0], centre));
        frontier_push(frontier, node_candidate(node->children[1], centre));
    }
}

void point_index_visit_nearest(const struct point_index *index, struct geo_point centre,
                               bool (*visit)(void *arg, uint32_t number, double distance),
                               void *arg)
{
    struct frontier frontier = {0};
    if (index->root)
        open_node(index, index->root, centre, &frontier);
    while (frontier.count) {
        struct candidate next = frontier_pop(&frontier);
        if (next.node)
            open_node(index, next.node, centre, &frontier);
        else if (!visit(arg, next.number, next.distance))
            break;
    }
    free(frontier.items);
}
