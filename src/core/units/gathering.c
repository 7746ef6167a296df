#include "core/units/gathering.h"

#include "core/audit.h"

/* Further refusals are only counted, so a user of several groups may then count for each. */
enum { MOST_REFUSALS_KEPT = 10 * AUDIT_MAX_TARGETS };

void gathering_init(struct gathering *gathering, struct core *core, enum right right)
{
    *gathering = (struct gathering){.core = core, .right = right};
    gathering->units = unit_set_make(core->units, &gathering->arena);
}

void gathering_release(struct gathering *gathering)
{
    name_set_take(&gathering->refused_users);
    arena_free(&gathering->arena);
}

static void begin_walk(struct gathering *gathering, const struct targets *targets)
{
    struct arena *arena = &gathering->arena;
    gathering->walk = target_walk_begin(schema_copy(&targets_schema, targets, arena), arena);
}

void gathering_ask_for(struct gathering *gathering, const struct targets *targets)
{
    gathering->were_asked_for = true;
    begin_walk(gathering, targets);
}

static void add_person(struct gathering *gathering, const struct person *person)
{
    struct unit_walk walk = units_of(gathering->core->units, person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));) {
        if (unit->number < gathering->units.end)
            unit_set_add(&gathering->units, unit->number);
    }
}

void gathering_take_reach(struct gathering *gathering, const struct clearance *clearance)
{
    add_person(gathering, &clearance->self);
    begin_walk(gathering, clearance_reach(clearance, gathering->right));
}

static void refuse(struct gathering *gathering, const struct person *person, const char *id)
{
    struct arena *arena = &gathering->arena;
    if (gathering->refused_count >= MOST_REFUSALS_KEPT) {
        gathering->refused_count += !table_get(&gathering->refused_users.index, person->ids[0]);
    } else if (name_set_add(&gathering->refused_users, arena, person->ids[0])) {
        strings_add(&gathering->refused_ids, arena, arena_strdup(arena, id));
        gathering->refused_count++;
    }
}

bool gathering_step(struct gathering *gathering, const struct clearance *clearance)
{
    const char *id = target_walk_next(&gathering->walk, gathering->core);
    if (!id)
        return false;
    struct person person;
    people_find(gathering->core, id, &person);
    if (clearance_allows(clearance, gathering->right, &person))
        add_person(gathering, &person);
    else if (gathering->were_asked_for)
        refuse(gathering, &person, id);
    return true;
}

void gathering_refuse(struct gathering *gathering, const char *id)
{
    struct person person;
    people_find(gathering->core, id, &person);
    refuse(gathering, &person, id);
}

void gathering_audit(struct gathering *gathering, struct call *call, const char *action)
{
    if (gathering->refused_count > AUDIT_MAX_TARGETS) {
        audit_refusal(gathering->core, call, action, STRINGS(AUDIT_EVERYONE),
                      arena_printf(&call->arena, "%zu targets", gathering->refused_count));
    } else if (gathering->refused_count) {
        names_sort(gathering->refused_ids);
        audit_refusal(gathering->core, call, action, gathering->refused_ids, NULL);
    }
    name_set_take(&gathering->refused_users);
    gathering->refused_ids = NOBODY;
    gathering->refused_count = 0;
}
