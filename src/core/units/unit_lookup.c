#include "core/units/unit_lookup.h"

void unit_lookup_init(struct unit_lookup *lookup, struct core *core, enum right right)
{
    *lookup = (struct unit_lookup){.core = core, .right = right};
    lookup->units = unit_set_make(core->units, &lookup->arena);
}

void unit_lookup_release(struct unit_lookup *lookup)
{
    refusals_clear(&lookup->refused);
    arena_free(&lookup->arena);
}

static void begin_walk(struct unit_lookup *lookup, const struct targets *targets)
{
    struct arena *arena = &lookup->arena;
    lookup->walk = target_walk_begin(schema_copy(&targets_schema, targets, arena), arena);
}

void unit_lookup_ask_for(struct unit_lookup *lookup, const struct targets *targets)
{
    lookup->were_asked_for = true;
    begin_walk(lookup, targets);
}

void unit_lookup_take_reach(struct unit_lookup *lookup, const struct clearance *clearance)
{
    unit_set_add_person(&lookup->units, lookup->core->units, &clearance->self);
    const struct targets reach = clearance_reach(clearance, lookup->right, &lookup->arena);
    begin_walk(lookup, &reach);
}

bool unit_lookup_step(struct unit_lookup *lookup, const struct clearance *clearance)
{
    const char *id = target_walk_next(&lookup->walk, lookup->core);
    if (!id)
        return false;
    struct person person;
    people_find(lookup->core, id, &person);
    if (clearance_allows(clearance, lookup->right, &person))
        unit_set_add_person(&lookup->units, lookup->core->units, &person);
    else if (lookup->were_asked_for)
        refusals_add(&lookup->refused, &person, id);
    return true;
}

void unit_lookup_refuse(struct unit_lookup *lookup, const char *id)
{
    struct person person;
    people_find(lookup->core, id, &person);
    refusals_add(&lookup->refused, &person, id);
}
