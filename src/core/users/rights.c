#include "core/users/rights.h"

#include "base/name_set.h"
#include "core/audit.h"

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

struct refusals {
    struct clearance clearance;
    enum right right;
    struct arena *arena;
    struct name_set users; /* by their main IDs */
    struct strings ids;    /* as they were named */
};

static void note_if_refused(void *arg, const char *id)
{
    struct refusals *refusals = arg;
    struct person person;
    people_find(refusals->clearance.core, id, &person);
    if (!clearance_allows(&refusals->clearance, refusals->right, &person) &&
        name_set_add(&refusals->users, refusals->arena, person.ids[0]))
        strings_add(&refusals->ids, refusals->arena, id);
}

void rights_note_refused(struct core *core, struct call *call, enum right right, const char *action,
                         const struct targets *asked, struct strings met)
{
    struct refusals refusals = {.right = right, .arena = &call->arena};
    clearance_init(&refusals.clearance, core, &call->who);
    if (clearance_is_absolute(&refusals.clearance, right))
        return;
    targets_visit(core, asked, note_if_refused, &refusals);
    STRINGS_FOR_EACH (id, met)
        note_if_refused(&refusals, id);
    name_set_take(&refusals.users);
    /* The audit trail lists up to this many by name, and members come in no order. */
    if (refusals.ids.count <= AUDIT_MAX_TARGETS)
        names_sort(refusals.ids);
    if (refusals.ids.count)
        audit_refusal(core, call, action, refusals.ids, NULL);
}

enum status rights_require_role(struct core *core, struct call *call, enum role least,
                                const char *action)
{
    if (call->who.role >= least)
        return STATUS_OK;
    return audit_forbid(core, call, action, NOBODY,
                        arena_printf(&call->arena, "this needs the role %s", role_names[least]));
}
