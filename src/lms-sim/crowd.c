#include "lms-sim/crowd.h"

#include "lms-sim/dice.h"
#include "lms-sim/digits.h"

#include <math.h>
#include <string.h>

/* A path runs east and west along rows, like a plough. A step is 7 to 11 m. */
#define STEP_DEGREES 1e-4
enum { ROW_STEPS = 4096, ROWS = 65536, MILLION = 1000000 };

/* A coded coordinate is a range of up to 2.4 m, and a server may decode it to any part of that. */
#define TOLERANCE_METRES 3.0

static const struct geo_point cities[] = {
    {48.857, 2.352},  {45.764, 4.836}, {43.297, 5.370}, {43.605, 1.444},
    {44.838, -0.579}, {50.629, 3.057}, {48.573, 7.752}, {47.218, -1.554},
    {48.117, -1.678}, {45.777, 3.087}, {47.322, 5.041}, {47.394, 0.685},
};

/* Dense in the middle of a city, and thinning out into the country around. */
static struct geo_point home_of(uint64_t user)
{
    struct dice dice = {user};
    struct geo_point home = cities[dice_roll(&dice) % COUNT_OF(cities)];
    double reach = dice_between(&dice, 0.05, 0.8);
    home.lat += reach * reach * (dice_between(&dice, 0, 1) - dice_between(&dice, 0, 1));
    home.lon += reach * reach * (dice_between(&dice, 0, 1.5) - dice_between(&dice, 0, 1.5));
    return home;
}

/* The column of a step within its row, and so also the step of a column. */
static uint64_t along_row(uint64_t row, uint64_t step)
{
    return row % 2 ? ROW_STEPS - 1 - step : step;
}

struct crowd crowd_of(uint32_t users, double emergency_percent)
{
    return (struct crowd){users, (uint32_t)lround(emergency_percent * MILLION / 100)};
}

uint64_t crowd_capacity(const struct crowd *crowd)
{
    return MIN_OF((uint64_t)crowd->users * ROWS * ROW_STEPS, (uint64_t)CROWD_MAX_REPORTS);
}

char *crowd_user_id(char id[CROWD_ID_SIZE], const struct crowd *crowd, uint64_t number)
{
    char *digits = stpcpy(id, CROWD_ID_PREFIX);
    digits_put(digits, CROWD_ID_DIGITS, 10, number % crowd->users);
    stpcpy(digits + CROWD_ID_DIGITS, CROWD_ID_SUFFIX);
    return id;
}

struct geo_point crowd_position(const struct crowd *crowd, uint64_t number)
{
    struct geo_point home = home_of(number % crowd->users);
    uint64_t step = number / crowd->users, row = step / ROW_STEPS;
    return (struct geo_point){home.lat + (double)row * STEP_DEGREES,
                              home.lon + (double)along_row(row, step % ROW_STEPS) * STEP_DEGREES};
}

/* Evenly spread, so that a run of any length has its exact share. */
bool crowd_is_emergency(const struct crowd *crowd, uint64_t number)
{
    return number * crowd->emergency_ppm % MILLION + crowd->emergency_ppm >= MILLION;
}

bool crowd_identify(const struct crowd *crowd, const char *id, struct geo_point point,
                    uint64_t *number)
{
    char expected[CROWD_ID_SIZE];
    uint64_t user = 0;
    if (!id || strlen(id) != CROWD_ID_SIZE - 1 ||
        !digits_get(id + strlen(CROWD_ID_PREFIX), CROWD_ID_DIGITS, 10, &user) ||
        strcmp(id, crowd_user_id(expected, crowd, user)) != 0)
        return false;
    struct geo_point home = home_of(user);
    double row = round((point.lat - home.lat) / STEP_DEGREES);
    double column = round((point.lon - home.lon) / STEP_DEGREES);
    if (row < 0 || row >= ROWS || column < 0 || column >= ROW_STEPS)
        return false;
    uint64_t step = (uint64_t)row * ROW_STEPS + along_row((uint64_t)row, (uint64_t)column);
    *number = step * crowd->users + user;
    return geo_distance(point, crowd_position(crowd, *number)) <= TOLERANCE_METRES;
}
