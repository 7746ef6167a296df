/* A set of unit numbers, a bit for each, for the length of one operation. */
#pragma once

#include "core/units/units.h"
#include "core/users/targets.h"

struct unit_set {
    uint64_t *words;
    uint32_t end;
};

struct unit_set unit_set_make(const struct units *units, struct arena *arena);

/* `set` is a struct unit_set, so that this can serve as a visitor. */
void unit_set_add(void *set, uint32_t number);

/* Leaves out a unit that is newer than the set. */
void unit_set_add_person(struct unit_set *set, const struct units *units,
                         const struct person *person);

/* The units of those named, and of the members. `all` adds none. */
void unit_set_add_targets(struct unit_set *set, const struct core *core,
                          const struct targets *targets);

void unit_set_remove(struct unit_set *set, uint32_t number);
bool unit_set_has(const struct unit_set *set, uint32_t number);

/* The first member that is at least `from`, or NO_UNIT. */
uint32_t unit_set_next(const struct unit_set *set, uint32_t from);

#define UNIT_SET_FOR_EACH(number, set)                                 \
    for (uint32_t number = unit_set_next(set, 0); (number) != NO_UNIT; \
         (number) = unit_set_next(set, (number) + 1))
