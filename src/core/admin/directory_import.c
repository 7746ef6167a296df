/* All rows are planned before any is written, and then go into one batch. */
#include "core/admin/directory_import.h"

#include "core/audit.h"
#include "core/id.h"
#include "core/journal.h"
#include "core/users/rights.h"
#include "core/rosters.h"

static const char *const column_names[] = {"initialLabel", "sipIdentities", "msisdn", "groups",
                                           NULL};

/* These only read. The values are vetted as part of the entry that they go into. */
static const struct field row_fields[] = {
    {FIELD(struct import_row, id, "id", FIELD_TEXT)},
    {FIELD(struct import_row, initial_label, "initialLabel", FIELD_TEXT)},
    {FIELD(struct import_row, sip_identities, "sipIdentities", FIELD_TEXT), .list = true},
    {FIELD(struct import_row, msisdn, "msisdn", FIELD_TEXT)},
    {FIELD(struct import_row, groups, "groups", FIELD_TEXT), .list = true},
};
static const struct schema row_schema = {SCHEMA(struct import_row, row_fields)};

static const struct field import_fields[] = {
    {FIELD(struct directory_import, columns, "columns", FIELD_FLAGS), .names = column_names},
    {FIELD(struct directory_import, rows, "items", FIELD_OBJECT), .schema = &row_schema,
     .list = true, .required = true},
    {FIELD(struct directory_import, dry_run, "dryRun", FIELD_BOOL)},
};
const struct schema directory_import_schema = {SCHEMA(struct directory_import, import_fields)};

struct plan {
    struct user user; /* as it will be; first, so that its ID is the key in a table */
    bool is_new, is_changed;
    struct strings joining;
    struct membership *leaving;
    size_t leaving_count;
    const struct fault *fault; /* or NULL */
};

/* An ID or a SIP identity, and whose it will be. */
struct claim {
    const char *name, *user_id;
};

struct importing {
    struct core *core;
    struct call *call;
    unsigned columns;
    struct plan *plans; /* one for each row */
    size_t count;
    struct table by_user, claims;
};

static enum status check_columns(const struct importing *importing, const struct import_row *row)
{
    const bool given[] = {row->initial_label != NULL, row->sip_identities.count > 0,
                          row->msisdn != NULL, row->groups.count > 0};
    for (size_t i = 0; i < COUNT_OF(given); i++) {
        if (given[i] && !(importing->columns & (1U << i)))
            return fault_set(&importing->call->fault, STATUS_INVALID, column_names[i],
                             "is not among the columns");
    }
    return STATUS_OK;
}

static enum status plan_entry(struct importing *importing, const struct import_row *row,
                              struct plan *plan)
{
    struct user user = {.id = row->id};
    enum status status = id_vet(importing->core, importing->call, "id", &user.id);
    if (status != STATUS_OK)
        return status;
    const struct directory_entry *old = directory_by_id(importing->core->directory, user.id);
    if (old)
        user = old->user;
    if (importing->columns & COLUMN_LABEL)
        user.initial_label = row->initial_label;
    if (importing->columns & COLUMN_SIP_IDENTITIES)
        user.sip_identities = row->sip_identities;
    if (importing->columns & COLUMN_MSISDN)
        user.msisdn = row->msisdn;
    status = input_vet(importing->core, importing->call, &user_schema, &user, &plan->user);
    if (status != STATUS_OK)
        return status;
    plan->is_new = !old;
    plan->is_changed =
        old && user_differences(&old->user, &plan->user, &importing->call->arena).count > 0;
    if (table_put(&importing->by_user, plan))
        return fault_set(&importing->call->fault, STATUS_INVALID, "id",
                         "the user %s is in an earlier row too", user.id);
    return STATUS_OK;
}

/* A user may have joined a group under any of their IDs. */
static enum status plan_groups(struct importing *importing, struct strings wanted,
                               struct plan *plan)
{
    struct arena *arena = &importing->call->arena;
    enum status status = ids_vet(importing->core, importing->call, "groups", &wanted);
    if (status != STATUS_OK)
        return status;
    struct person person;
    struct strings kept = {0};
    people_find(importing->core, plan->user.id, &person);
    STRINGS_FOR_EACH (id, person_ids(&person)) {
        STRINGS_FOR_EACH (group, rosters_holding(importing->core->groups, id)) {
            if (strings_contain(wanted, group)) {
                strings_add(&kept, arena, group);
                continue;
            }
            plan->leaving =
                arena_extend(arena, plan->leaving, plan->leaving_count, sizeof *plan->leaving);
            plan->leaving[plan->leaving_count++] = (struct membership){group, id};
        }
    }
    STRINGS_FOR_EACH (group, wanted) {
        if (!strings_contain(kept, group) && !strings_contain(plan->joining, group))
            strings_add(&plan->joining, arena, group);
    }
    return STATUS_OK;
}

static enum status plan_row(struct importing *importing, const struct import_row *row,
                            struct plan *plan)
{
    enum status status = check_columns(importing, row);
    if (status == STATUS_OK)
        status = plan_entry(importing, row, plan);
    if (status == STATUS_OK && (importing->columns & COLUMN_GROUPS))
        status = plan_groups(importing, row->groups, plan);
    return status;
}

/* An entry that the import replaces holds only what its row claims, so two may swap a radio. */
static const char *holder_of(const struct importing *importing, const char *name)
{
    const struct directory *directory = importing->core->directory;
    const struct claim *claim = table_get(&importing->claims, name);
    const struct directory_entry *entries[] = {directory_by_id(directory, name),
                                               directory_by_sip_identity(directory, name)};
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        if (entries[i] && !table_get(&importing->by_user, entries[i]->user.id))
            return entries[i]->user.id;
    }
    return claim ? claim->user_id : NULL;
}

static enum status claim_names(struct importing *importing, const struct user *user)
{
    struct call *call = importing->call;
    struct user_names names = user_names_of(user);
    for (size_t i = 0; i < COUNT_OF(names.kinds); i++) {
        STRINGS_FOR_EACH (name, names.kinds[i].names) {
            const char *holder = holder_of(importing, name);
            if (holder && !text_equals(holder, user->id))
                return fault_set(&call->fault, STATUS_INVALID, names.kinds[i].field,
                                 "%s belongs to the user %s", name, holder);
            struct claim claim = {name, user->id};
            table_put(&importing->claims, arena_memdup(&call->arena, &claim, sizeof claim));
        }
    }
    return STATUS_OK;
}

static void blame_row(struct importing *importing, size_t index)
{
    struct call *call = importing->call;
    fault_within(&call->fault, "items[%zu]", index);
    importing->plans[index].fault = arena_memdup(&call->arena, &call->fault, sizeof call->fault);
}

static void plan_rows(struct importing *importing, const struct import_row *rows)
{
    struct plan *plans = importing->plans;
    for (size_t i = 0; i < importing->count; i++) {
        if (plan_row(importing, &rows[i], &plans[i]) != STATUS_OK)
            blame_row(importing, i);
    }
    for (size_t i = 0; i < importing->count; i++) {
        if (!plans[i].fault && claim_names(importing, &plans[i].user) != STATUS_OK)
            blame_row(importing, i);
    }
    table_free(&importing->by_user, NULL);
    table_free(&importing->claims, NULL);
}

static enum status sum_up(const struct importing *importing, struct import_outcome *outcome)
{
    for (const struct plan *plan = importing->plans; plan < importing->plans + importing->count;
         plan++) {
        if (plan->fault && outcome->bad_rows++ < IMPORT_MOST_FAULTS)
            outcome->faults[outcome->bad_rows - 1] = *plan->fault;
        outcome->created += plan->is_new;
        outcome->changed += plan->is_changed;
        outcome->joined += plan->joining.count;
        outcome->left += plan->leaving_count;
    }
    outcome->unchanged = importing->count - outcome->created - outcome->changed;
    if (outcome->bad_rows)
        return fault_set(&importing->call->fault, STATUS_INVALID, NULL,
                         "%zu of %zu rows cannot be imported, so none was", outcome->bad_rows,
                         importing->count);
    return STATUS_OK;
}

static void write_plans(const struct importing *importing, const struct import_outcome *outcome)
{
    struct core *core = importing->core;
    struct call *call = importing->call;
    struct strings touched = {0};
    for (const struct plan *plan = importing->plans; plan < importing->plans + importing->count;
         plan++) {
        if (plan->is_new || plan->is_changed)
            directory_write(core->directory, &plan->user);
        STRINGS_FOR_EACH (group, plan->joining)
            rosters_write(core->groups, call, &(struct membership){group, plan->user.id}, true);
        for (size_t i = 0; i < plan->leaving_count; i++)
            rosters_write(core->groups, call, &plan->leaving[i], false);
        if (plan->is_new || plan->is_changed || plan->joining.count || plan->leaving_count)
            strings_add(&touched, &call->arena, plan->user.id);
    }
    audit_note(core, call, "user.import", touched,
               arena_printf(&call->arena,
                            "%zu created, %zu changed, %zu joined a group, %zu left one",
                            outcome->created, outcome->changed, outcome->joined, outcome->left));
}

enum status directory_import(struct core *core, struct call *call,
                             const struct directory_import *import, struct import_outcome *outcome)
{
    *outcome = (struct import_outcome){0};
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "user.import");
    if (status != STATUS_OK)
        return status;
    if (!directory_is_settled(core->directory, &call->arena))
        return fault_set(&call->fault, STATUS_BUSY, NULL, "the directory is being changed");
    struct importing importing = {core, call, import->columns, .count = import->rows.count};
    importing.plans = arena_alloc(&call->arena, importing.count * sizeof *importing.plans);
    plan_rows(&importing, import->rows.items);
    status = sum_up(&importing, outcome);
    if (status == STATUS_OK)
        status = directory_admit(core->directory, call, outcome->created);
    if (status == STATUS_OK)
        status = rosters_admit(core->groups, call, outcome->joined);
    if (status != STATUS_OK || import->dry_run)
        return status;
    write_plans(&importing, outcome);
    return journal_await(core->journal, call);
}
