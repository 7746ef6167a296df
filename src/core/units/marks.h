/*
 * Finds the units that carry a label or a reported alias, or are in an emergency. Each unit has a
 * few hashes in one array, which is quick to scan; an exact index would take far more memory. So a
 * search by name may visit a unit that does not carry it, and the visitor must check.
 */
#pragma once

#include "base/text.h"

#include <stdint.h>

/* A zeroed one is ready for use. */
struct marks {
    struct unit_marks *units; /* by number */
    size_t count, capacity;
};

/* Takes away the unit's names. */
void marks_reset(struct marks *marks, uint32_t number, bool emergency);

/* After marks_reset. NULL adds nothing. */
void marks_add(struct marks *marks, uint32_t number, const char *name);

bool marks_may_have(const struct marks *marks, uint32_t number, const char *name);

/* Each takes one pass, and visits a unit at most once. The visitor may change that unit's marks. */
void marks_visit_named(const struct marks *marks, struct strings names,
                       void (*visit)(void *arg, uint32_t number), void *arg);
void marks_visit_emergencies(const struct marks *marks, void (*visit)(void *arg, uint32_t number),
                             void *arg);

/* Of one pass, in the scheduler's units. */
uint64_t marks_scan_cost(const struct marks *marks);

void marks_free(struct marks *marks);
