/* What every unit test includes: cmocka, with the headers that must come before it. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/random.h>

#include <cmocka.h>

/* A test that needs no fixture. */
#define TEST(name) static void name(void **state __attribute__((unused)))

/* Seeded, so that a property test that fails does so every time (SplitMix64). */
static inline uint64_t test_random(uint64_t *seed)
{
    uint64_t z = *seed += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

/*
 * Stands in for the kernel's, so that IDs, jitter and the order of hash tables are the same in
 * every run. LMS_TEST_SEED chooses others.
 */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
__attribute__((weak)) ssize_t getrandom(void *bytes, size_t size, unsigned flags)
{
    static _Atomic uint64_t calls;
    const char *chosen = getenv("LMS_TEST_SEED");
    uint64_t seed = (chosen ? strtoull(chosen, NULL, 10) << 32 : 0) + calls++;
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)test_random(&seed);
    (void)flags;
    return (ssize_t)size;
}
