#include "core/users/scope.h"

#include "core/users/memberships.h"

static const char *const action_names[] = {"report",    "locate",     "history", "configure",
                                           "subscribe", "membership", NULL};

static const struct field scope_fields[] = {
    {FIELD(struct scope, targets, "targets", FIELD_OBJECT), .schema = &targets_schema},
    {FIELD(struct scope, actions, "actions", FIELD_FLAGS), .names = action_names},
};
const struct schema scope_schema = {SCHEMA(struct scope, scope_fields)};

enum status scope_check(const struct core *core, struct call *call, struct scope *scope)
{
    enum status status = targets_check(core, call, "scope.targets", &scope->targets);
    if (status == STATUS_OK && !scope->actions)
        return fault_set(&call->fault, STATUS_INVALID, "scope.actions", "must name an action");
    targets_sort(&scope->targets);
    return status;
}

/* As in a directory entry, acknowledging follows locating. */
const char *scope_action_for(enum right right)
{
    return right == RIGHT_LABEL ? NULL
                                : right_names[right == RIGHT_ACKNOWLEDGE ? RIGHT_LOCATE : right];
}

bool scope_has_action(const struct scope *scope, enum right right)
{
    for (unsigned i = 0; action_names[i]; i++) {
        if (text_equals(action_names[i], scope_action_for(right)))
            return scope->actions & 1U << i;
    }
    return false;
}

bool scope_holds(const struct core *core, const struct scope *scope, const struct person *person)
{
    return sorted_targets_hold(core, &scope->targets, person);
}

bool scope_allows_list(const struct scope *scope, const struct memberships *memberships,
                       const char *id)
{
    return !scope || (scope_has_action(scope, RIGHT_MEMBERSHIP) &&
                      (scope->targets.all ||
                       names_have(memberships_named_by(memberships, &scope->targets), id)));
}
