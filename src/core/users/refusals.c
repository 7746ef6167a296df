#include "core/users/refusals.h"

#include "core/audit.h"
#include "core/users/targets.h"

/* Further refusals are only counted, so a user of several groups may then count for each. */
enum { MOST_KEPT = 10 * AUDIT_MAX_TARGETS };

void refusals_add(struct refusals *refusals, const struct person *person, const char *id)
{
    struct arena *arena = &refusals->arena;
    if (refusals->count >= MOST_KEPT) {
        refusals->count += !table_get(&refusals->users.index, person->ids[0]);
    } else if (name_set_add(&refusals->users, arena, person->ids[0])) {
        strings_add(&refusals->ids, arena, arena_strdup(arena, id));
        refusals->count++;
    }
}

void refusals_audit(struct refusals *refusals, struct core *core, struct call *call,
                    const char *action)
{
    if (refusals->count > AUDIT_MAX_TARGETS) {
        audit_refusal(core, call, action, STRINGS(AUDIT_EVERYONE),
                      arena_printf(&call->arena, "%zu targets", refusals->count));
    } else if (refusals->count) {
        names_sort(refusals->ids);
        audit_refusal(core, call, action, refusals->ids, NULL);
    }
    refusals_clear(refusals);
}

void refusals_clear(struct refusals *refusals)
{
    name_set_take(&refusals->users);
    arena_free(&refusals->arena);
    *refusals = (struct refusals){0};
}
