/*
 * TS 23.032, the Universal Geographical Area Description. A code stands for an interval and decodes
 * to its edge. Encoding what was decoded gives the same code, even after coordinates were rounded
 * to 7 decimals and the rest to 2. Units are degrees, metres and metres a second. Encoders clamp
 * what is out of range; decoders refuse it.
 */
#pragma once

#include "base/schema.h"
#include "geo/point.h"

uint32_t gad_latitude_encode(double lat);
uint32_t gad_longitude_encode(double lon);
bool gad_latitude_decode(int64_t code, double *lat);

/* Also takes 2^24, which senders that round, such as MCOP, give just west of Greenwich. */
bool gad_longitude_decode(int64_t code, double *lon);

/* Codes are 0..127. Encoding rounds up, so that it never claims more accuracy than there is. */
unsigned gad_horizontal_accuracy_encode(double metres);
unsigned gad_vertical_accuracy_encode(double metres);
bool gad_horizontal_accuracy_decode(int64_t code, double *metres);
bool gad_vertical_accuracy_decode(int64_t code, double *metres);

struct gad_velocity {
    double bearing, speed;
    struct measure vertical_speed; /* upwards is positive */
    struct measure speed_accuracy, vertical_speed_accuracy;
};

enum { GAD_VELOCITY_SIZE = 7 };

/*
 * Writes the fullest form (clause 8.15). It has no code for an unknown vertical speed, which
 * becomes 0 with no accuracy, and is decoded as unknown again.
 */
void gad_velocity_encode(uint8_t octets[GAD_VELOCITY_SIZE], const struct gad_velocity *velocity);

/* Reads any of the four forms (clauses 8.12 to 8.15), and ignores octets after it. */
bool gad_velocity_decode(struct gad_velocity *velocity, const uint8_t *octets, size_t size);

struct gad_estimate {
    struct geo_point point;
    struct measure altitude;
    struct measure horizontal_accuracy; /* of an ellipse, its longer semi-axis */
    struct measure vertical_accuracy;
};

enum { GAD_ESTIMATE_MAX_SIZE = 14 };

/*
 * Writes the smallest shape that holds what is known, and returns its size. An altitude with only
 * one of the accuracies gets the worst code for the other.
 */
size_t gad_estimate_encode(uint8_t octets[GAD_ESTIMATE_MAX_SIZE],
                           const struct gad_estimate *estimate);

/* Reads a point: alone, with a circle, an ellipse, an altitude, or an altitude and an ellipsoid. */
enum status gad_estimate_decode(struct gad_estimate *estimate, const uint8_t *octets, size_t size,
                                struct fault *fault);

/* For metres and speeds. The codes are coarser than a tenth, so more digits would mislead. */
struct measure gad_in_tenths(struct measure measure);
