#include "core/users/rights.h"

#include "core/audit.h"
#include "core/users/refusals.h"

void clearance_init(struct clearance *clearance, const struct core *core,
                    const struct principal *who)
{
    clearance->core = core;
    clearance->role = who->role;
    clearance->self.id_count = 0;
    clearance->self.entry = NULL;
    if (!who->id || who->role == ROLE_NONE)
        return;
    const char *ids[PERSON_MAX_IDS] = {who->id};
    size_t count = MIN_OF(who->other_ids.count + 1, (size_t)PERSON_MAX_IDS);
    for (size_t i = 1; i < count; i++)
        ids[i] = who->other_ids.items[i - 1];
    people_gather(core, (struct strings){ids, count}, &clearance->self);
}

/* The role alone gives this right over everyone, whatever they share. */
static bool clearance_is_absolute(const struct clearance *clearance, enum right right)
{
    return clearance->role == ROLE_ADMIN ||
           (clearance->role == ROLE_SERVER && right != RIGHT_LABEL);
}

bool clearance_is_self(const struct clearance *clearance, const char *id)
{
    return strings_contain(person_ids(&clearance->self), id);
}

static bool shares_with(const struct clearance *clearance, const struct person *target)
{
    const struct target_set *admitted = target->entry ? target->entry->shares_with : NULL;
    return !admitted || target_set_holds(clearance->core, admitted, &clearance->self);
}

bool clearance_may_subscribe(const struct clearance *clearance)
{
    const struct directory_entry *own = clearance->self.entry;
    return clearance_is_absolute(clearance, RIGHT_SUBSCRIBE) ||
           (own && own->user.rights && own->user.rights->subscribe);
}

bool clearance_allows(const struct clearance *clearance, enum right right,
                      const struct person *target)
{
    if (clearance_is_absolute(clearance, right))
        return true;
    const struct directory_entry *own = clearance->self.entry;
    if (right == RIGHT_SUBSCRIBE)
        return clearance_may_subscribe(clearance) &&
               clearance_allows(clearance, RIGHT_LOCATE, target);
    bool self = clearance_is_self(clearance, target->ids[0]);
    if (self && right == RIGHT_LOCATE)
        return true;
    return own && target_set_holds(clearance->core, own->rights[right], target) &&
           (self || shares_with(clearance, target));
}

bool clearance_allows_id(const struct clearance *clearance, enum right right, const char *id)
{
    if (clearance_is_absolute(clearance, right))
        return true;
    struct person target;
    people_find(clearance->core, id, &target);
    return clearance_allows(clearance, right, &target);
}

const struct targets *clearance_reach(const struct clearance *clearance, enum right right)
{
    static const struct targets everyone = {.all = true}, nobody;
    if (clearance_is_absolute(clearance, right))
        return &everyone;
    const struct directory_entry *own = clearance->self.entry;
    const struct user_rights *rights = own ? own->user.rights : NULL;
    if (!rights || (right == RIGHT_SUBSCRIBE && !rights->subscribe))
        return &nobody;
    return user_rights_over(rights, right == RIGHT_SUBSCRIBE ? RIGHT_LOCATE : right);
}

bool clearance_speaks_for(const struct clearance *clearance, struct strings ids)
{
    if (clearance->role != ROLE_USER)
        return clearance->role != ROLE_NONE;
    STRINGS_FOR_EACH (id, ids) {
        if (!clearance_is_self(clearance, id))
            return false;
    }
    return true;
}

bool clearance_owns(const struct clearance *clearance, const struct principal *owner)
{
    return clearance->role == ROLE_ADMIN ||
           (clearance->role == owner->role && owner->id && clearance_is_self(clearance, owner->id));
}

void rights_note_refused(struct core *core, struct call *call, enum right right, const char *action,
                         const struct targets *asked)
{
    struct clearance clearance;
    clearance_init(&clearance, core, &call->who);
    if (clearance_is_absolute(&clearance, right))
        return;
    struct refusals refusals = {0};
    struct target_walk walk = target_walk_begin(asked, &call->arena);
    for (const char *id; (id = target_walk_next(&walk, core));) {
        struct person person;
        people_find(core, id, &person);
        if (!clearance_allows(&clearance, right, &person))
            refusals_add(&refusals, &person, id);
    }
    refusals_audit(&refusals, core, call, action);
}

enum status rights_require_role(struct core *core, struct call *call, enum role least,
                                const char *action)
{
    if (call->who.role >= least)
        return STATUS_OK;
    return audit_forbid(core, call, action, NOBODY,
                        arena_printf(&call->arena, "this needs the role %s", role_names[least]));
}
