#include "core/admin/grants.h"

#include "core/audit.h"
#include "core/input.h"
#include "core/journal.h"
#include "core/users/memberships.h"
#include "core/users/rights.h"

static const struct grant_view *view_of(const struct core *core, const struct grant *grant,
                                        struct arena *arena)
{
    struct targets named = {0};
    for (enum right right = 0; right < RIGHT_SUBSCRIBE; right++)
        targets_add(&named, user_rights_over(&grant->rights, right), arena);
    struct grant_view view = {*grant, targets_warn_of_unknown(core, &named, arena)};
    return arena_memdup(arena, &view, sizeof view);
}

static enum status validate(const struct grants *grants, struct call *call,
                            const struct grant *input, struct grant *grant)
{
    const struct core *core = grants->core;
    enum status status = input_validate(core, call, &grant_schema, input, grant);
    if (status == STATUS_OK)
        status = targets_check(core, call, "to", &grant->to);
    if (status == STATUS_OK)
        status = expiry_validate(call, grant->expires_at);
    if (status != STATUS_OK)
        return status;
    if (user_rights_are_empty(&grant->rights))
        return fault_set(&call->fault, STATUS_INVALID, "rights", "must give at least one right");
    if (!collection_newest(&grants->collection, grant->id) &&
        grants->held.count >= core->settings->limits.grants)
        return fault_set(&call->fault, STATUS_BUSY, NULL,
                         "there are too many grants: see [limits] grants");
    return journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
}

enum status grants_put(struct grants *grants, struct call *call, const struct grant *grant,
                       const struct grant_view **stored, bool *created)
{
    static const char action[] = "grant.put";
    struct core *core = grants->core;
    struct grant valid;
    enum status status = rights_require_role(core, call, ROLE_ADMIN, action);
    if (status == STATUS_OK)
        status = validate(grants, call, grant, &valid);
    if (status != STATUS_OK)
        return status;
    const struct grant *old = collection_newest(&grants->collection, valid.id);
    valid.id = valid.id ? valid.id : id_invent(&call->arena, 'g');
    valid.created_at = old ? old->created_at : call->now;
    *created = !old;
    *stored = view_of(core, &valid, &call->arena);
    journal_put(core->journal, &grants->collection, valid.id, &valid);
    targets_audit(core, call, action, &valid.to,
                  audit_describe(&call->arena, valid.id, &grant_schema, &valid));
    return journal_await(core->journal, call);
}

static enum status refuse_as_unknown(struct call *call)
{
    return fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no such grant");
}

/* A full queue must not stand in the way of taking a right away. */
enum status grants_remove(struct grants *grants, struct call *call, const char *id)
{
    static const char action[] = "grant.remove";
    enum status status = rights_require_role(grants->core, call, ROLE_ADMIN, action);
    if (status != STATUS_OK)
        return status;
    const struct grant *grant = collection_newest(&grants->collection, id);
    if (!grant)
        return refuse_as_unknown(call);
    targets_audit(grants->core, call, action, &grant->to, id);
    journal_put(grants->core->journal, &grants->collection, id, NULL);
    return journal_await(grants->core->journal, call);
}

enum status grants_get(struct grants *grants, struct call *call, const char *id,
                       const struct grant_view **view)
{
    enum status status = rights_require_role(grants->core, call, ROLE_ADMIN, "grant.read");
    if (status != STATUS_OK)
        return status;
    const struct held_grant *held = table_get(&grants->held, id);
    if (!held || !held->in_force)
        return refuse_as_unknown(call);
    *view = view_of(grants->core, &held->grant, &call->arena);
    return STATUS_OK;
}

static bool is_in_force(const void *item, UNUSED void *arg)
{
    return ((const struct held_grant *)item)->in_force;
}

static void add_found(void *found, struct held_grant *held)
{
    table_put(found, held);
}

enum status grants_list(struct grants *grants, struct call *call, const char *user,
                        struct strings groups, struct page_request request, struct page *page)
{
    struct core *core = grants->core;
    struct holder holder = {.groups = groups};
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "grant.read");
    if (status == STATUS_OK && user)
        status = id_validate(core, call, "user", &user);
    if (status == STATUS_OK)
        status = ids_validate(core, call, "group", &holder.groups);
    if (status != STATUS_OK)
        return status;
    if (user)
        people_gather_listed(core, STRINGS(user), &holder.person);
    struct table found = {0};
    grants_visit(grants, &holder, add_found, &found);
    *page = table_page(user || groups.count ? &found : &grants->held, &call->arena, request,
                       is_in_force, NULL);
    table_free(&found, NULL);
    for (size_t i = 0; i < page->count; i++)
        page->items[i] = view_of(core, page->items[i], &call->arena);
    return STATUS_OK;
}
