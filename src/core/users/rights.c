#include "core/users/rights.h"

#include "core/audit.h"
#include "core/users/memberships.h"
#include "core/users/refusals.h"

/* The IDs that the credential names. `room` holds them. */
static struct strings ids_of(const struct principal *who, const char *room[PERSON_MAX_IDS])
{
    const size_t count = MIN_OF(who->other_ids.count + 1, (size_t)PERSON_MAX_IDS);
    for (size_t i = 0; i < count; i++)
        room[i] = i ? who->other_ids.items[i - 1] : who->id;
    return (struct strings){room, count};
}

/* An auditor is nobody's user, whatever name its token has. */
static bool is_somebody(const struct principal *who)
{
    return who->id && who->role != ROLE_NONE && who->role != ROLE_AUDITOR;
}

void clearance_init_for_sender(struct clearance *clearance, const struct core *core,
                               const struct principal *who)
{
    const char *room[PERSON_MAX_IDS];
    clearance->core = core;
    clearance->role = who->role;
    clearance->scope = who->scope;
    clearance->self.id_count = 0;
    clearance->self.entry = NULL;
    if (is_somebody(who))
        people_gather(core, ids_of(who, room), &clearance->self);
}

static void find_holder(const struct core *core, const struct principal *who, struct holder *holder)
{
    const char *room[PERSON_MAX_IDS];
    *holder = (struct holder){.groups = who->groups};
    if (is_somebody(who))
        people_gather_listed(core, ids_of(who, room), &holder->person);
}

bool principal_is_among(const struct core *core, const struct principal *who,
                        const struct target_set *set)
{
    struct holder holder;
    find_holder(core, who, &holder);
    return holder_is_among(core, &holder, set);
}

void clearance_init(struct clearance *clearance, const struct core *core,
                    const struct principal *who)
{
    struct holder *holder = &clearance->holder;
    clearance_init_for_sender(clearance, core, who);
    find_holder(core, who, holder);
    clearance->sources[0] = holder->person.entry ? holder->person.entry->rights : NULL;
    clearance->sources[1] = who->role == ROLE_USER ? grants_sum(core->grants, holder) : NULL;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): a declarator cannot be parenthesised */
#define FOR_EACH_SOURCE(sets, clearance)                                                         \
    for (const struct right_sets *const *at = (clearance)->sources, *sets;                       \
         at < (clearance)->sources + COUNT_OF((clearance)->sources) && (sets = *at, true); at++) \
        if (sets)
/* NOLINTEND(bugprone-macro-parentheses) */

/* The role gives this right, whatever the target shares: over everyone, or over the scope. */
static bool role_gives(const struct clearance *clearance, enum right right)
{
    if (clearance->role != ROLE_SERVER)
        return clearance->role == ROLE_ADMIN;
    return right != RIGHT_LABEL && (!clearance->scope || scope_has_action(clearance->scope, right));
}

/* All that a server with a scope may do comes from its role. */
static bool sources_count(const struct clearance *clearance, enum right right)
{
    return right <= RIGHT_SUBSCRIBE && !clearance->scope;
}

static bool clearance_is_absolute(const struct clearance *clearance, enum right right)
{
    return role_gives(clearance, right) && (!clearance->scope || clearance->scope->targets.all);
}

static bool sources_let_subscribe(const struct clearance *clearance)
{
    FOR_EACH_SOURCE (sets, clearance) {
        if (sets->subscribe)
            return true;
    }
    return false;
}

/* Whom one source gives the right over; NULL for nobody. */
static const struct target_set *given_by(const struct clearance *clearance,
                                         const struct right_sets *sets, enum right right)
{
    if (!sources_count(clearance, right))
        return NULL;
    if (right == RIGHT_SUBSCRIBE)
        return sources_let_subscribe(clearance) ? sets->over[RIGHT_LOCATE] : NULL;
    return sets->over[right];
}

bool clearance_is_self(const struct clearance *clearance, const char *id)
{
    return strings_contain(person_ids(&clearance->self), id);
}

static bool shares_with(const struct clearance *clearance, const struct person *target)
{
    const struct target_set *admitted = target->entry ? target->entry->shares_with : NULL;
    return !admitted || holder_is_among(clearance->core, &clearance->holder, admitted);
}

bool clearance_allows(const struct clearance *clearance, enum right right,
                      const struct person *target)
{
    if (role_gives(clearance, right))
        return !clearance->scope || scope_holds(clearance->core, clearance->scope, target);
    const bool self = !clearance->scope && clearance_is_self(clearance, target->ids[0]);
    if (self && (right == RIGHT_LOCATE || right == RIGHT_REPORT ||
                 (right == RIGHT_SUBSCRIBE && sources_let_subscribe(clearance))))
        return true;
    FOR_EACH_SOURCE (sets, clearance) {
        if (target_set_holds(clearance->core, given_by(clearance, sets, right), target))
            return self || shares_with(clearance, target);
    }
    return false;
}

bool clearance_allows_id(const struct clearance *clearance, enum right right, const char *id)
{
    if (clearance_is_absolute(clearance, right))
        return true;
    struct person target;
    people_find(clearance->core, id, &target);
    return clearance_allows(clearance, right, &target);
}

time_ms clearance_history_from(const struct clearance *clearance, const struct person *target)
{
    const struct core *core = clearance->core;
    if (!clearance_allows(clearance, RIGHT_HISTORY, target))
        return TIME_NEVER;
    if (role_gives(clearance, RIGHT_HISTORY))
        return 0;
    time_ms from = TIME_NEVER;
    FOR_EACH_SOURCE (sets, clearance) {
        if (target_set_holds(core, sets->whole_history, target))
            return 0;
        const struct targets *named = target_set_targets(sets->over[RIGHT_HISTORY]);
        from = MIN_OF(from, memberships_first_joined(core->groups, named->groups, target));
        from = MIN_OF(from, memberships_first_joined(core->aliases, named->aliases, target));
    }
    return from;
}

bool clearance_has_right(const struct clearance *clearance, enum right right)
{
    if (role_gives(clearance, right))
        return true;
    if (right == RIGHT_SUBSCRIBE)
        return sources_count(clearance, right) && sources_let_subscribe(clearance);
    FOR_EACH_SOURCE (sets, clearance) {
        if (given_by(clearance, sets, right))
            return true;
    }
    return false;
}

bool clearance_covers_all(const struct clearance *clearance, enum right right)
{
    FOR_EACH_SOURCE (sets, clearance) {
        if (target_set_targets(given_by(clearance, sets, right))->all)
            return true;
    }
    return clearance_is_absolute(clearance, right);
}

struct targets clearance_reach(const struct clearance *clearance, enum right right,
                               struct arena *arena)
{
    if (role_gives(clearance, right))
        return clearance->scope ? clearance->scope->targets : (struct targets){.all = true};
    struct targets reach = {0};
    FOR_EACH_SOURCE (sets, clearance)
        targets_add(&reach, target_set_targets(given_by(clearance, sets, right)), arena);
    return reach;
}

/* Each ID must pass by itself, or naming it beside one that does would link the two. */
bool clearance_speaks_for(const struct clearance *clearance, struct strings ids)
{
    if (clearance->role != ROLE_USER && !role_gives(clearance, RIGHT_REPORT))
        return false;
    STRINGS_FOR_EACH (id, ids) {
        if (clearance->role == ROLE_USER ? !clearance_is_self(clearance, id)
                                         : !clearance_allows_id(clearance, RIGHT_REPORT, id))
            return false;
    }
    return true;
}

/* NULL is no scope, which is the widest. */
static bool scope_includes(const struct scope *outer, const struct scope *inner)
{
    return !outer || (inner && !(inner->actions & ~outer->actions) &&
                      targets_include(&outer->targets, &inner->targets));
}

bool clearance_owns(const struct clearance *clearance, const struct principal *owner)
{
    return clearance->role == ROLE_ADMIN ||
           (clearance->role == owner->role && owner->id &&
            strings_contain(person_ids(&clearance->holder.person), owner->id) &&
            scope_includes(clearance->scope, owner->scope));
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

const char *rights_explain(const struct principal *who, enum right right, const char *whom,
                           struct arena *arena)
{
    const char *over = whom ? arena_printf(arena, " over %s", whom) : "";
    if (who->scope && scope_action_for(right))
        return arena_printf(arena, "this needs the action %s%s, which the token's scope lacks",
                            scope_action_for(right), over);
    if (right > RIGHT_SUBSCRIBE)
        return "this needs the role server";
    return arena_printf(arena, "this needs the right %s%s", right_names[right], over);
}

enum status rights_forbid(struct core *core, struct call *call, enum right right,
                          const char *action, const char *id)
{
    return audit_forbid(core, call, action, id ? STRINGS(id) : NOBODY,
                        rights_explain(&call->who, right, id, &call->arena));
}

enum status rights_require(struct core *core, struct call *call, const struct clearance *clearance,
                           enum right right, const char *action)
{
    return clearance_has_right(clearance, right) ? STATUS_OK
                                                 : rights_forbid(core, call, right, action, NULL);
}

enum status rights_require_in_scope(struct core *core, struct call *call, enum right right,
                                    const char *action, const struct targets *asked)
{
    const struct scope *scope = call->who.scope;
    if (!scope || sorted_targets_overlap(&scope->targets, asked))
        return STATUS_OK;
    struct clearance clearance;
    clearance_init(&clearance, core, &call->who);
    struct target_walk walk = target_walk_begin(asked, &call->arena);
    for (const char *id; (id = target_walk_next(&walk, core));) {
        if (clearance_allows_id(&clearance, right, id))
            return STATUS_OK;
    }
    return audit_forbid(core, call, action, asked->ids,
                        rights_explain(&call->who, right, "one of the targets", &call->arena));
}

enum status rights_require_role(struct core *core, struct call *call, enum role role,
                                const char *action)
{
    if (call->who.role == ROLE_ADMIN || (call->who.role == role && !call->who.scope))
        return STATUS_OK;
    return audit_forbid(core, call, action, NOBODY,
                        arena_printf(&call->arena, "this needs the role %s%s", role_names[role],
                                     call->who.role == role ? ", without a scope" : ""));
}

enum status rights_require_server(struct core *core, struct call *call, const char *action)
{
    return call->who.scope ? STATUS_OK : rights_require_role(core, call, ROLE_SERVER, action);
}
