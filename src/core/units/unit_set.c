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
    for (const struct unit *unit; (unit = unit_walk_next(&walk));) {
        if (unit->number < set->end)
            unit_set_add(set, unit->number);
    }
}

struct adding {
    struct unit_set *set;
    const struct core *core;
};

static void add_user(void *arg, const char *id)
{
    const struct adding *adding = arg;
    struct person person;
    people_find(adding->core, id, &person);
    unit_set_add_person(adding->set, adding->core->units, &person);
}

void unit_set_add_targets(struct unit_set *set, const struct core *core,
                          const struct targets *targets)
{
    targets_visit(core, targets, add_user, &(struct adding){set, core});
}

void unit_set_remove(struct unit_set *set, uint32_t number)
{
    set->words[number / WORD_BITS] &= ~((uint64_t)1 << number % WORD_BITS);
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
