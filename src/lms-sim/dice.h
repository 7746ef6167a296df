/* Repeatable chance (SplitMix64): the same seed gives the same rolls. Not for secrets. */
#pragma once

#include <stdint.h>

struct dice {
    uint64_t state; /* the seed, at first */
};

static inline uint64_t dice_roll(struct dice *dice)
{
    uint64_t bits = dice->state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

static inline double dice_between(struct dice *dice, double low, double high)
{
    return low + (high - low) * (double)(dice_roll(dice) >> 11) * 0x1p-53;
}
