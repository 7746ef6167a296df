#include "core/admin/user_erasure.h"

#include "core/audit.h"
#include "core/id.h"
#include "core/module.h"
#include "core/users/rights.h"
#include "core/upkeep/removals.h"

enum status erasure_erase(struct core *core, struct call *call, const char *id, size_t *unit_count)
{
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "user.erase");
    if (status == STATUS_OK)
        status = id_vet(core, call, "id", &id);
    if (status != STATUS_OK)
        return status;
    struct person person;
    people_find(core, id, &person);
    modules_erase_person(core, &person, call->now);
    *unit_count = 0;
    for (;; ++*unit_count) {
        struct unit_walk walk = units_of(core->units, &person);
        struct unit *unit = unit_walk_next(&walk);
        if (!unit)
            break;
        removals_add(core, unit, call->now);
    }
    audit_note(core, call, "user.erase", person_ids(&person),
               arena_printf(&call->arena, "%zu units", *unit_count));
    return removals_await(core, call);
}
