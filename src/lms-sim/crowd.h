/*
 * The users of a load, and what each report says, as pure functions of the report's number. Users
 * report in turn, and each report is a step further along a path that never crosses itself. So the
 * user and the position of a stored report tell its number, and it needs to carry no mark.
 */
#pragma once

#include "geo/point.h"

#include <stdint.h>

#define CROWD_ID_PREFIX "sip:user"
#define CROWD_ID_SUFFIX "@mc.example.org"
#define CROWD_MAX_USERS 10000000
#define CROWD_MAX_REPORTS INT64_C(10000000000)

enum { CROWD_ID_DIGITS = 7 };
enum { CROWD_ID_SIZE = sizeof(CROWD_ID_PREFIX CROWD_ID_SUFFIX) + CROWD_ID_DIGITS };

struct crowd {
    uint32_t users;
    uint32_t emergency_ppm;
};

struct crowd crowd_of(uint32_t users, double emergency_percent);

/* How many reports it can send before the paths end. */
uint64_t crowd_capacity(const struct crowd *crowd);

/* Of the report `number`. The ID is returned. */
char *crowd_user_id(char id[CROWD_ID_SIZE], const struct crowd *crowd, uint64_t number);
struct geo_point crowd_position(const struct crowd *crowd, uint64_t number);
bool crowd_is_emergency(const struct crowd *crowd, uint64_t number);

/* Finds the report that this user sent from here. False if there is none. */
bool crowd_identify(const struct crowd *crowd, const char *id, struct geo_point point,
                    uint64_t *number);
