#include "core/clients/requests/target_units.h"

#include "base/name_set.h"
#include "core/audit.h"
#include "core/clients/client_addresses.h"
#include "core/units/latest.h"
#include "core/users/memberships.h"

struct search {
    struct core *core;
    struct call *call;
    struct clearance clearance;
    enum right right;
    bool add_units;
    struct target_units *targeted;
    struct name_set seen;    /* the main IDs of users, and the keys of units */
    struct strings withheld; /* users who report the alias, but over whom the caller has no right */
    struct arena scratch;
    struct multimap holders; /* the units that report each alias */

    bool found; /* while going through a group or an alias */
};

static bool is_full(const struct search *search)
{
    return search->targeted->count > MOST_TARGET_UNITS;
}

static bool is_first_sight(struct search *search, const char *name)
{
    return name_set_add(&search->seen, &search->call->arena, name);
}

static void add(struct search *search, const char *id, enum target_state state,
                const struct unit *unit)
{
    struct target_units *targeted = search->targeted;
    struct arena *arena = &search->call->arena;
    targeted->items =
        arena_extend(arena, targeted->items, targeted->count, sizeof *targeted->items);
    targeted->items[targeted->count++] = (struct target_unit){arena_strdup(arena, id), state, unit};
}

/* A unit's key in `seen` begins with a newline, which no user's ID can hold. */
static void add_unit(struct search *search, const char *id, const struct unit *unit)
{
    if (is_first_sight(search, arena_printf(&search->scratch, "\n%u", (unsigned)unit->number)))
        add(search, id, TARGET_HAS_UNIT, unit);
}

static void add_user(struct search *search, const char *id, bool named)
{
    struct core *core = search->core;
    struct person person;
    people_find(core, id, &person);
    if (!clearance_allows(&search->clearance, search->right, &person)) {
        if (named)
            add(search, id, TARGET_FORBIDDEN, NULL);
        return;
    }
    search->found = true;
    if (is_full(search) || !is_first_sight(search, person.ids[0]))
        return;
    arena_reset(&search->scratch);
    if (search->add_units)
        client_addresses_add_unit(core->addresses, &person, TO_ASK, &search->scratch);
    bool is_known = person.entry != NULL, has_unit = false;
    struct unit_walk walk = units_of(core->units, &person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk)); is_known = true) {
        if (!client_addresses_is_void(core->addresses, unit)) {
            add_unit(search, id, unit);
            has_unit = true;
        }
    }
    if (!has_unit)
        add(search, id, is_known ? TARGET_UNREACHABLE : TARGET_UNKNOWN, NULL);
}

/* Adds a unit whose own report names the alias, even if no server has listed it as a holder. */
static void add_holder(struct search *search, const struct unit *unit)
{
    struct person person;
    people_find(search->core, unit->owner, &person);
    arena_reset(&search->scratch);
    if (clearance_allows(&search->clearance, search->right, &person)) {
        add_unit(search, person.ids[0], unit);
        search->found = true;
    } else {
        strings_add(&search->withheld, &search->call->arena, unit->owner);
    }
}

static void add_memberships(struct search *search, const struct memberships *memberships,
                            struct strings names)
{
    STRINGS_FOR_EACH (name, names) {
        if (is_full(search))
            return;
        search->found = false;
        STRINGS_FOR_EACH (member, memberships_members(memberships, name, &search->call->arena))
            add_user(search, member, false);
        struct pointers holders = {0};
        if (memberships == search->core->aliases)
            holders = multimap_get(&search->holders, name);
        for (size_t i = 0; i < holders.count && !is_full(search); i++)
            add_holder(search, holders.items[i]);
        if (!search->found)
            add(search, name, TARGET_UNKNOWN, NULL);
    }
}

static void add_everyone(struct search *search)
{
    const struct units *units = search->core->units;
    for (uint32_t number = 0; number < units_end(units) && !is_full(search); number++) {
        const struct unit *unit = units_at(units, number);
        if (unit && !client_addresses_is_void(search->core->addresses, unit))
            add_user(search, unit->owner, false);
    }
}

static void audit_allowed(struct core *core, struct call *call, const char *action,
                          const struct target_units *targeted)
{
    struct strings allowed = {0};
    for (size_t i = 0; i < targeted->count; i++) {
        const struct target_unit *target = &targeted->items[i];
        if (target->state != TARGET_FORBIDDEN &&
            (i == 0 || !text_equals(target->id, targeted->items[i - 1].id)))
            strings_add(&allowed, &call->arena, target->id);
    }
    if (allowed.count)
        audit_note(core, call, action, allowed, NULL);
}

enum status target_units_find(struct core *core, struct call *call, const char *action,
                              enum right right, const struct targets *targets, bool add_units,
                              struct target_units *targeted)
{
    *targeted = (struct target_units){0};
    enum status status = targets_check(core, call, "targets", targets);
    if (status != STATUS_OK)
        return status;
    struct search search = {core, call, .right = right, .add_units = add_units,
                            .targeted = targeted};
    clearance_init(&search.clearance, core, &call->who);
    STRINGS_FOR_EACH (id, targets->ids)
        add_user(&search, id, true);
    struct targets named = targets_unique(targets, &call->arena);
    latest_index_holders(core->latest, named.aliases, call->now, &search.holders);
    add_memberships(&search, core->groups, named.groups);
    add_memberships(&search, core->aliases, named.aliases);
    multimap_free(&search.holders);
    if (targets->all)
        add_everyone(&search);
    name_set_take(&search.seen);
    arena_free(&search.scratch);
    if (is_full(&search))
        return fault_set(&call->fault, STATUS_INVALID, "targets", "have more than %d units",
                         MOST_TARGET_UNITS);
    audit_allowed(core, call, action, targeted);
    rights_note_refused(core, call, right, action, targets, search.withheld);
    return STATUS_OK;
}
