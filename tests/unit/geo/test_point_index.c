#include "base/mem.h"
#include "geo/point_index.h"
#include "places.h"

enum { POINTS = 4000 };

/* The index, and the plain array that it must agree with. */
struct world {
    struct point_index *index;
    struct geo_point points[POINTS];
    bool present[POINTS];
    uint64_t seed;
};

static int make_world(void **state)
{
    struct world *world = *state = mem_alloc(sizeof *world);
    world->index = point_index_new();
    return 0;
}

static int free_world(void **state)
{
    point_index_free(((struct world *)*state)->index);
    free(*state);
    return 0;
}

static void put(struct world *world, uint32_t number, struct geo_point point)
{
    point_index_put(world->index, number, point);
    world->points[number] =
        (struct geo_point){round(point.lat * 1e7) / 1e7, round(point.lon * 1e7) / 1e7};
    world->present[number] = true;
}

static void take_out(struct world *world, uint32_t number)
{
    point_index_remove(world->index, number);
    world->present[number] = false;
}

static void count_visit(void *arg, uint32_t number)
{
    ((int *)arg)[number]++;
}

static void check_box(const struct world *world, struct geo_box box)
{
    int visits[POINTS] = {0};
    point_index_visit_box(world->index, &box, count_visit, visits);
    for (size_t i = 0; i < POINTS; i++)
        assert_int_equal(visits[i], world->present[i] && geo_box_contains(&box, world->points[i]));
}

struct walk {
    const struct world *world;
    struct geo_point centre;
    size_t count, limit;
    double distance;
    uint32_t number;
};

static bool check_step(void *arg, uint32_t number, double distance)
{
    struct walk *walk = arg;
    assert_true(walk->world->present[number]);
    assert_true(distance == geo_distance(walk->centre, walk->world->points[number]));
    assert_true(distance > walk->distance || (distance == walk->distance && number > walk->number));
    walk->distance = distance;
    walk->number = number;
    return ++walk->count < walk->limit;
}

/* Rising strictly through as many as are present, it must have met each of them. */
static void check_nearest(const struct world *world, struct geo_point centre)
{
    struct walk walk = {world, centre, .limit = SIZE_MAX, .distance = -1};
    size_t present = 0;
    for (size_t i = 0; i < POINTS; i++)
        present += world->present[i];
    point_index_visit_nearest(world->index, centre, check_step, &walk);
    assert_int_equal(walk.count, present);
}

static void check_queries(struct world *world)
{
    check_box(world, (struct geo_box){-180, -90, 180, 90});
    for (int i = 0; i < 4; i++) {
        struct geo_point a = random_place(&world->seed);
        struct geo_point b = world->points[test_random(&world->seed) % POINTS];
        check_box(world, (struct geo_box){a.lon, fmin(a.lat, b.lat), b.lon, fmax(a.lat, b.lat)});
        check_box(world, (struct geo_box){b.lon, b.lat, b.lon, b.lat});
        check_nearest(world, a);
    }
}

static void agrees_with_brute_force_as_points_come_move_and_go(void **state)
{
    struct world *world = *state;
    for (int round = 0; round < 12; round++) {
        for (int i = 0; i < POINTS; i++) {
            uint32_t number = (uint32_t)(test_random(&world->seed) % POINTS);
            uint64_t choice = test_random(&world->seed) % 12;
            if (choice < (uint64_t)round)
                take_out(world, number);
            else if (choice % 2)
                put(world, number, random_near(&world->seed, world->points[number], 50));
            else
                put(world, number, random_place(&world->seed));
        }
        check_queries(world);
    }
}

static void a_crowd_on_one_spot_comes_in_order_of_number(void **state)
{
    struct world *world = *state;
    for (size_t spot = 0; spot < COUNT_OF(awkward_places); spot++) {
        for (uint32_t i = 0; i < POINTS; i++)
            put(world, i * 7 % POINTS, awkward_places[spot]);
        check_queries(world);
    }
    struct walk walk = {world, {1, 1}, .limit = 3, .distance = -1};
    point_index_visit_nearest(world->index, walk.centre, check_step, &walk);
    assert_int_equal(walk.count, 3);
    assert_int_equal(walk.number, 2);

    for (uint32_t i = 0; i < POINTS; i++)
        take_out(world, i);
    check_queries(world);
}

static void a_point_off_the_map_is_not_held(void **state)
{
    struct world *world = *state;
    point_index_remove(world->index, UINT32_MAX);
    point_index_put(world->index, 1, (struct geo_point){1, 1});
    point_index_put(world->index, 1, (struct geo_point){NAN, 1});
    point_index_put(world->index, 2, (struct geo_point){0, 181});
    check_queries(world);
}

#define WORLD_TEST(name) cmocka_unit_test_setup_teardown(name, make_world, free_world)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(agrees_with_brute_force_as_points_come_move_and_go),
        WORLD_TEST(a_crowd_on_one_spot_comes_in_order_of_number),
        WORLD_TEST(a_point_off_the_map_is_not_held),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
