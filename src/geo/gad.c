#include "geo/gad.h"

#include <math.h>
#include <string.h>

enum {
    HALF_RANGE = 1 << 23,
    FULL_RANGE = 1 << 24,
    WORST_ACCURACY = 127,
    DEPTH_BIT = 0x8000,
};

#define LATITUDE_STEP (90.0 / HALF_RANGE)
#define LONGITUDE_STEP (360.0 / FULL_RANGE)
#define KM_PER_HOUR (1 / 3.6)

/* A little more than rounding can move a decoded value: to 7 decimals, and to 2. */
#define COORDINATE_SLACK 0.6e-7
#define ACCURACY_SLACK 0.006

/* NaN gives 0. */
static uint32_t clamp(double value, uint32_t max)
{
    return (uint32_t)fmin(fmax(value, 0), max);
}

uint32_t gad_latitude_encode(double lat)
{
    uint32_t magnitude = clamp((fabs(lat) + COORDINATE_SLACK) / LATITUDE_STEP, HALF_RANGE - 1);
    return lat < 0 ? HALF_RANGE + magnitude : magnitude;
}

uint32_t gad_longitude_encode(double lon)
{
    uint32_t from_west = clamp((lon + 180 + COORDINATE_SLACK) / LONGITUDE_STEP, FULL_RANGE);
    return (from_west + HALF_RANGE) % FULL_RANGE;
}

bool gad_latitude_decode(int64_t code, double *lat)
{
    if (code < 0 || code >= FULL_RANGE)
        return false;
    *lat = (double)(code < HALF_RANGE ? code : HALF_RANGE - code) * LATITUDE_STEP;
    return true;
}

bool gad_longitude_decode(int64_t code, double *lon)
{
    if (code < 0 || code > FULL_RANGE)
        return false;
    *lon = (double)(code < HALF_RANGE ? code : code - FULL_RANGE) * LONGITUDE_STEP;
    return true;
}

/* Code K stands for factor * (base^K - 1) metres. */
struct scale {
    double factor, base;
};

static const struct scale horizontal = {10, 1.1}, vertical = {45, 1.025};

static unsigned accuracy_encode(struct scale scale, double metres)
{
    double code = log1p((metres - ACCURACY_SLACK) / scale.factor) / log(scale.base);
    return clamp(ceil(code), WORST_ACCURACY);
}

static bool accuracy_decode(struct scale scale, int64_t code, double *metres)
{
    if (code < 0 || code > WORST_ACCURACY)
        return false;
    *metres = scale.factor * (pow(scale.base, (double)code) - 1);
    return true;
}

unsigned gad_horizontal_accuracy_encode(double metres)
{
    return accuracy_encode(horizontal, metres);
}

unsigned gad_vertical_accuracy_encode(double metres)
{
    return accuracy_encode(vertical, metres);
}

bool gad_horizontal_accuracy_decode(int64_t code, double *metres)
{
    return accuracy_decode(horizontal, code, metres);
}

bool gad_vertical_accuracy_decode(int64_t code, double *metres)
{
    return accuracy_decode(vertical, code, metres);
}

static uint32_t get_number(const uint8_t *octets, size_t size)
{
    uint32_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | octets[i];
    return number;
}

static void put_number(uint8_t *octets, size_t size, uint32_t number)
{
    for (; size > 0; number >>= 8)
        octets[--size] = (uint8_t)number;
}

/* Velocity. In this table and the next, a place of 0 means that the form lacks the field. */

static const struct velocity_form {
    uint8_t size, vertical_speed_at, accuracy_at, vertical_accuracy_at;
} velocity_forms[] = {{4, 0, 0, 0}, {5, 4, 0, 0}, {5, 0, 4, 0}, {7, 4, 5, 6}};

enum { FULLEST_VELOCITY = 3, DOWNWARD_BIT = 0x02, SPEED_ACCURACY_UNKNOWN = 255 };

static uint32_t speed_encode(double speed, uint32_t max)
{
    return clamp(round(speed / KM_PER_HOUR), max);
}

static uint8_t speed_accuracy_encode(struct measure accuracy)
{
    if (!accuracy.known)
        return SPEED_ACCURACY_UNKNOWN;
    return (uint8_t)speed_encode(accuracy.value, SPEED_ACCURACY_UNKNOWN - 1);
}

static struct measure speed_accuracy_at(const uint8_t *octets, size_t place)
{
    if (!place || octets[place] == SPEED_ACCURACY_UNKNOWN)
        return (struct measure){0};
    return MEASURE(octets[place] * KM_PER_HOUR);
}

void gad_velocity_encode(uint8_t octets[GAD_VELOCITY_SIZE], const struct gad_velocity *velocity)
{
    const struct velocity_form *form = &velocity_forms[FULLEST_VELOCITY];
    double climb = velocity->vertical_speed.known ? velocity->vertical_speed.value : 0;

    put_number(octets, 2, clamp(velocity->bearing, 360) % 360);
    put_number(octets + 2, 2, speed_encode(velocity->speed, UINT16_MAX));
    octets[0] |= FULLEST_VELOCITY << 4 | (climb < 0 ? DOWNWARD_BIT : 0);
    octets[form->vertical_speed_at] = (uint8_t)speed_encode(fabs(climb), UINT8_MAX);
    octets[form->accuracy_at] = speed_accuracy_encode(velocity->speed_accuracy);
    octets[form->vertical_accuracy_at] = speed_accuracy_encode(velocity->vertical_speed_accuracy);
}

bool gad_velocity_decode(struct gad_velocity *velocity, const uint8_t *octets, size_t size)
{
    if (size == 0 || octets[0] >> 4 > FULLEST_VELOCITY)
        return false;
    const struct velocity_form *form = &velocity_forms[octets[0] >> 4];
    if (size < form->size)
        return false;
    uint32_t bearing = get_number(octets, 2) & 0x1ff;
    if (bearing >= 360)
        return false;

    *velocity = (struct gad_velocity){
        .bearing = bearing,
        .speed = get_number(octets + 2, 2) * KM_PER_HOUR,
        .speed_accuracy = speed_accuracy_at(octets, form->accuracy_at),
        .vertical_speed_accuracy = speed_accuracy_at(octets, form->vertical_accuracy_at),
    };
    int climb = form->vertical_speed_at ? octets[form->vertical_speed_at] : 0;
    if (climb || velocity->vertical_speed_accuracy.known ||
        (form->vertical_speed_at && !form->vertical_accuracy_at))
        velocity->vertical_speed =
            MEASURE((octets[0] & DOWNWARD_BIT ? -climb : climb) * KM_PER_HOUR);
    return true;
}

/* Shapes (clause 7.3), by their type. */

enum { POINT = 0, CIRCLE = 1, ELLIPSE = 3, ALTITUDE = 8, ELLIPSOID = 9 };

static const struct shape_form {
    uint8_t size, altitude_at, major_at, minor_at, vertical_at;
} shape_forms[16] = {
    [POINT] = {7, 0, 0, 0, 0},    [CIRCLE] = {8, 0, 7, 7, 0},       [ELLIPSE] = {11, 0, 7, 8, 0},
    [ALTITUDE] = {9, 7, 0, 0, 0}, [ELLIPSOID] = {14, 7, 9, 10, 12},
};

static unsigned shape_for(const struct gad_estimate *estimate)
{
    if (!estimate->altitude.known)
        return estimate->horizontal_accuracy.known ? CIRCLE : POINT;
    if (estimate->horizontal_accuracy.known || estimate->vertical_accuracy.known)
        return ELLIPSOID;
    return ALTITUDE;
}

static uint8_t accuracy_octet(struct scale scale, struct measure accuracy)
{
    return (uint8_t)(accuracy.known ? accuracy_encode(scale, accuracy.value) : WORST_ACCURACY);
}

size_t gad_estimate_encode(uint8_t octets[GAD_ESTIMATE_MAX_SIZE],
                           const struct gad_estimate *estimate)
{
    unsigned type = shape_for(estimate);
    const struct shape_form *form = &shape_forms[type];

    memset(octets, 0, form->size);
    octets[0] = (uint8_t)(type << 4);
    put_number(octets + 1, 3, gad_latitude_encode(estimate->point.lat));
    put_number(octets + 4, 3, gad_longitude_encode(estimate->point.lon));
    if (form->altitude_at) {
        double altitude = estimate->altitude.value;
        put_number(octets + form->altitude_at, 2,
                   clamp(fabs(altitude), DEPTH_BIT - 1) | (altitude < 0 ? DEPTH_BIT : 0));
    }
    if (form->major_at)
        octets[form->major_at] = octets[form->minor_at] =
            accuracy_octet(horizontal, estimate->horizontal_accuracy);
    if (form->vertical_at)
        octets[form->vertical_at] = accuracy_octet(vertical, estimate->vertical_accuracy);
    return form->size;
}

/* The top bit of the octet is spare. */
static struct measure accuracy_at(struct scale scale, const uint8_t *octets, size_t place)
{
    struct measure accuracy = {0};
    accuracy.known = place && accuracy_decode(scale, octets[place] & 0x7f, &accuracy.value);
    return accuracy;
}

enum status gad_estimate_decode(struct gad_estimate *estimate, const uint8_t *octets, size_t size,
                                struct fault *fault)
{
    if (size == 0)
        return fault_set(fault, STATUS_INVALID, NULL, "the shape is empty");
    int type = octets[0] >> 4;
    const struct shape_form *form = &shape_forms[type];
    if (!form->size)
        return fault_set(fault, STATUS_INVALID, NULL, "shape type %d is not a point", type);
    if (size < form->size)
        return fault_set(fault, STATUS_INVALID, NULL, "shape type %d needs %d octets, not %zu",
                         type, form->size, size);

    *estimate = (struct gad_estimate){
        .horizontal_accuracy = accuracy_at(horizontal, octets, form->major_at),
        .vertical_accuracy = accuracy_at(vertical, octets, form->vertical_at),
    };
    estimate->horizontal_accuracy.value = fmax(
        estimate->horizontal_accuracy.value, accuracy_at(horizontal, octets, form->minor_at).value);
    gad_latitude_decode(get_number(octets + 1, 3), &estimate->point.lat);
    gad_longitude_decode(get_number(octets + 4, 3), &estimate->point.lon);
    if (form->altitude_at) {
        int code = (int)get_number(octets + form->altitude_at, 2);
        estimate->altitude = MEASURE(code & DEPTH_BIT ? DEPTH_BIT - code : code);
    }
    return STATUS_OK;
}

struct measure gad_in_tenths(struct measure measure)
{
    return (struct measure){measure.known, round(measure.value * 10) / 10};
}
