#include "core/units/unit_set.h"

enum { WORD_BITS = 64 };

struct unit_set unit_set_make(const struct units *units, struct arena *arena)
{
    uint32_t end = units_end(units);
    return (struct unit_set){arena_alloc(arena, (end / WORD_BITS + 1) * sizeof(uint64_t)), end};
}

void unit_set_add(void *set, uint32_t number)
{
    ((struct unit_set *)set)->words[number / WORD_BITS] |= (uint64_t)1 << number % WORD_BITS;
}

void unit_set_add_person(struct unit_set *set, const struct units *units,
                         const struct person *person)
{
    struct unit_walk walk = units_of(units, person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));)
        unit_set_add(set, unit->number);
}

void unit_set_add_targets(struct unit_set *set, const struct core *core,
                          const struct targets *targets, struct arena *arena)
{
    struct strings ids = targets_expand(core, targets, arena);
    STRINGS_FOR_EACH (id, ids) {
        struct person person;
        people_find(core, id, &person);
        unit_set_add_person(set, core->units, &person);
    }
}

bool unit_set_has(const struct unit_set *set, uint32_t number)
{
    return number < set->end && (set->words[number / WORD_BITS] >> number % WORD_BITS & 1);
}

uint32_t unit_set_next(const struct unit_set *set, uint32_t from)
{
    for (; from < set->end; from += WORD_BITS - from % WORD_BITS) {
        uint64_t rest = set->words[from / WORD_BITS] >> from % WORD_BITS;
        if (rest)
            return from + (uint32_t)__builtin_ctzll(rest);
    }
    return NO_UNIT;
}
