#include "core/units/marks.h"

#include "base/hash.h"

enum { SLOTS = 4, HASH_VALUES = 1 << 20, WORD_BITS = 64, UNITS_A_MICROSECOND = 256 };

/* MARK_ANY takes the last slot of a unit that has more names than slots. Every name matches it. */
enum { MARK_NONE, MARK_EMERGENCY, MARK_ANY, FIRST_NAME_MARK };

/* Filled from the first slot, which is where an emergency goes. */
struct unit_marks {
    uint32_t slots[SLOTS];
};

static uint32_t mark_of(const char *name)
{
    return FIRST_NAME_MARK + (uint32_t)(hash_text(0, name) % (HASH_VALUES - FIRST_NAME_MARK));
}

void marks_reset(struct marks *marks, uint32_t number, bool emergency)
{
    marks->count = MAX_OF(marks->count, number + (size_t)1);
    marks->units = mem_grow(marks->units, &marks->capacity, marks->count, sizeof *marks->units);
    marks->units[number] = (struct unit_marks){{emergency ? MARK_EMERGENCY : MARK_NONE}};
}

void marks_add(struct marks *marks, uint32_t number, const char *name)
{
    if (!name)
        return;
    uint32_t *slots = marks->units[number].slots;
    size_t at = 0;
    while (at < SLOTS - 1 && slots[at] != MARK_NONE)
        at++;
    slots[at] = slots[at] == MARK_NONE ? mark_of(name) : MARK_ANY;
}

bool marks_may_have(const struct marks *marks, uint32_t number, const char *name)
{
    uint32_t wanted = mark_of(name);
    for (size_t i = 0; number < marks->count && i < SLOTS; i++) {
        uint32_t mark = marks->units[number].slots[i];
        if (mark == wanted || mark == MARK_ANY)
            return true;
    }
    return false;
}

static void want(uint64_t *wanted, uint32_t mark)
{
    wanted[mark / WORD_BITS] |= (uint64_t)1 << mark % WORD_BITS;
}

static bool has_wanted(const struct unit_marks *unit, const uint64_t *wanted)
{
    for (size_t i = 0; i < SLOTS && unit->slots[i] != MARK_NONE; i++) {
        if (wanted[unit->slots[i] / WORD_BITS] >> unit->slots[i] % WORD_BITS & 1)
            return true;
    }
    return false;
}

void marks_visit_named(const struct marks *marks, struct strings names,
                       void (*visit)(void *arg, uint32_t number), void *arg)
{
    uint64_t *wanted = mem_alloc(HASH_VALUES / WORD_BITS * sizeof *wanted);
    want(wanted, MARK_ANY);
    STRINGS_FOR_EACH (name, names)
        want(wanted, mark_of(name));
    for (uint32_t number = 0; number < marks->count; number++) {
        if (has_wanted(&marks->units[number], wanted))
            visit(arg, number);
    }
    free(wanted);
}

void marks_visit_emergencies(const struct marks *marks, void (*visit)(void *arg, uint32_t number),
                             void *arg)
{
    for (uint32_t number = 0; number < marks->count; number++) {
        if (marks->units[number].slots[0] == MARK_EMERGENCY)
            visit(arg, number);
    }
}

uint64_t marks_scan_cost(const struct marks *marks)
{
    return 1 + marks->count / UNITS_A_MICROSECOND;
}

void marks_free(struct marks *marks)
{
    free(marks->units);
    *marks = (struct marks){0};
}
