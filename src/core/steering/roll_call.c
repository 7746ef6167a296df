#include "core/steering/roll_call.h"

#include "core/audit.h"
#include "core/units/latest.h"
#include "base/name_set.h"
#include "core/rosters.h"
#include "core/steering/clients.h"

struct caller {
    struct core *core;
    struct call *call;
    struct clearance clearance;
    enum right right;
    bool enlist;
    struct roll_call *roll;
    struct name_set seen;    /* the main IDs of users, and the keys of units */
    struct strings withheld; /* users who say that they have an alias */
    struct arena scratch;

    /* While going through a group or an alias. */
    const char *alias;
    bool found;
};

static bool is_full(const struct caller *caller)
{
    return caller->roll->count > MOST_CALLED;
}

static bool is_first_sight(struct caller *caller, const char *name)
{
    return name_set_add(&caller->seen, &caller->call->arena, name);
}

static void add(struct caller *caller, const char *id, enum presence presence,
                const struct unit *unit)
{
    struct roll_call *roll = caller->roll;
    struct arena *arena = &caller->call->arena;
    roll->items = arena_extend(arena, roll->items, roll->count, sizeof *roll->items);
    roll->items[roll->count++] = (struct called){arena_strdup(arena, id), presence, unit};
}

/* No ID holds a control character, so a unit's name is never a user's. */
static void add_unit(struct caller *caller, const char *id, const struct unit *unit)
{
    if (is_first_sight(caller, arena_printf(&caller->scratch, "\n%u", (unsigned)unit->number)))
        add(caller, id, PRESENCE_UNIT, unit);
}

static void add_user(struct caller *caller, const char *id, bool named)
{
    struct core *core = caller->core;
    struct person person;
    people_find(core, id, &person);
    if (!clearance_allows(&caller->clearance, caller->right, &person)) {
        if (named)
            add(caller, id, PRESENCE_FORBIDDEN, NULL);
        return;
    }
    caller->found = true;
    if (is_full(caller) || !is_first_sight(caller, person.ids[0]))
        return;
    arena_reset(&caller->scratch);
    if (caller->enlist)
        clients_enlist(core->clients, &person, TO_ASK, &caller->scratch);
    bool is_known = person.entry != NULL, has_unit = false;
    struct unit_walk walk = units_of(core->units, &person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk)); is_known = true) {
        if (!clients_is_void(core->clients, unit)) {
            add_unit(caller, id, unit);
            has_unit = true;
        }
    }
    if (!has_unit)
        add(caller, id, is_known ? PRESENCE_UNREACHABLE : PRESENCE_UNKNOWN, NULL);
}

/* A client may say for itself that it has the alias. */
static void add_if_holder(void *arg, uint32_t number)
{
    struct caller *caller = arg;
    const struct unit *unit = units_at(caller->core->units, number);
    struct location last;
    arena_reset(&caller->scratch);
    if (!unit || is_full(caller) ||
        !latest_view(caller->core->latest, unit, caller->call->now, &caller->scratch, &last) ||
        !strings_contain(last.aliases, caller->alias))
        return;
    if (clearance_allows_id(&caller->clearance, caller->right, unit->owner)) {
        add_unit(caller, last.ids.items[0], unit);
        caller->found = true;
    } else {
        strings_add(&caller->withheld, &caller->call->arena, unit->owner);
    }
}

static void add_rosters(struct caller *caller, const struct rosters *rosters, struct strings names)
{
    STRINGS_FOR_EACH (name, names) {
        if (is_full(caller))
            return;
        caller->found = false;
        STRINGS_FOR_EACH (member, rosters_members(rosters, name, &caller->call->arena))
            add_user(caller, member, false);
        caller->alias = name;
        if (rosters == caller->core->aliases)
            latest_visit_marked(caller->core->latest, name, add_if_holder, caller);
        if (!caller->found)
            add(caller, name, PRESENCE_UNKNOWN, NULL);
    }
}

static void add_everyone(struct caller *caller)
{
    const struct units *units = caller->core->units;
    for (uint32_t number = 0; number < units_end(units) && !is_full(caller); number++) {
        const struct unit *unit = units_at(units, number);
        if (unit && !clients_is_void(caller->core->clients, unit))
            add_user(caller, unit->owner, false);
    }
}

static void audit_allowed(struct core *core, struct call *call, const char *action,
                          const struct roll_call *roll)
{
    struct strings allowed = {0};
    for (size_t i = 0; i < roll->count; i++) {
        const struct called *called = &roll->items[i];
        if (called->presence != PRESENCE_FORBIDDEN &&
            (i == 0 || !text_equals(called->id, roll->items[i - 1].id)))
            strings_add(&allowed, &call->arena, called->id);
    }
    if (allowed.count)
        audit_note(core, call, action, allowed, NULL);
}

enum status roll_call_take(struct core *core, struct call *call, const char *action,
                           enum right right, const struct targets *targets, bool enlist,
                           struct roll_call *roll)
{
    *roll = (struct roll_call){0};
    enum status status = targets_check(core, call, "targets", targets);
    if (status != STATUS_OK)
        return status;
    struct caller caller = {core, call, .right = right, .enlist = enlist, .roll = roll};
    clearance_init(&caller.clearance, core, &call->who);
    STRINGS_FOR_EACH (id, targets->ids)
        add_user(&caller, id, true);
    add_rosters(&caller, core->groups, targets->groups);
    add_rosters(&caller, core->aliases, targets->aliases);
    if (targets->all)
        add_everyone(&caller);
    name_set_take(&caller.seen);
    arena_free(&caller.scratch);
    if (is_full(&caller))
        return fault_set(&call->fault, STATUS_INVALID, "targets", "have more than %d units",
                         MOST_CALLED);
    audit_allowed(core, call, action, roll);
    rights_note_refused(core, call, right, action, targets, caller.withheld);
    return STATUS_OK;
}
