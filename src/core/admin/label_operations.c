#include "core/admin/label_operations.h"

#include "base/name_set.h"
#include "core/audit.h"
#include "core/input.h"
#include "core/journal.h"
#include "core/units/latest.h"
#include "core/users/rights.h"

#include <math.h>

#define LONGEST_TIMEOUT (10.0 * 366 * 24 * 3600)

static const struct field change_fields[] = {
    {FIELD(struct label_change, initial, "initialLabel", FIELD_TEXT)},
    {IDS_FIELD(struct label_change, ids, "ids")},
    {FIELD(struct label_change, temporary, "temporaryLabel", FIELD_TEXT)},
    {FIELD(struct label_change, timeout, "timeout", FIELD_MEASURE), .decimals = 3, .min = 0.001,
     .max = LONGEST_TIMEOUT},
};
const struct schema label_change_schema = {SCHEMA(struct label_change, change_fields)};

static enum status validate_change(const struct core *core, struct call *call,
                                   const struct label_change *input, struct label_change *change)
{
    enum status status = input_validate(core, call, &label_change_schema, input, change);
    if (status != STATUS_OK)
        return status;
    if (!change->initial && change->ids.count == 0)
        return fault_set(&call->fault, STATUS_INVALID, "ids", "is required without initialLabel");
    if (change->temporary && label_rules_count(core->labels) >= core->settings->limits.records)
        return fault_set(&call->fault, STATUS_BUSY, NULL,
                         "there are too many label rules: see [limits] records");
    return journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
}

/* A user has one rule for each initial label, under whichever of their IDs it was last given. */
static enum status configure_user(struct core *core, const struct clearance *clearance,
                                  const struct label_rule *rule)
{
    struct person person;
    people_find(core, rule->id, &person);
    if (!clearance_allows(clearance, RIGHT_LABEL, &person))
        return STATUS_FORBIDDEN;
    if (rule->temporary && !people_admit(core, &person))
        return STATUS_NOT_FOUND;
    STRINGS_FOR_EACH (id, person_ids(&person)) {
        bool stays = rule->temporary && text_equals(id, rule->id);
        label_rules_write(core->labels, id, rule->initial, stays ? rule : NULL);
    }
    return STATUS_OK;
}

/* A rule without an ID may apply to anyone, so it needs the right over all. */
static enum status configure_label(struct core *core, const struct clearance *clearance,
                                   const struct label_rule *rule)
{
    if (!clearance_reach(clearance, RIGHT_LABEL)->all)
        return STATUS_FORBIDDEN;
    label_rules_write(core->labels, NULL, rule->initial, rule->temporary ? rule : NULL);
    return STATUS_OK;
}

static void audit_results(struct core *core, struct call *call, const struct label_change *change,
                          const struct label_results *results)
{
    const char *action = change->temporary ? "label.set" : "label.remove";
    const char *detail =
        arena_printf(&call->arena, "%s -> %s", change->initial ? change->initial : "(any)",
                     change->temporary ? change->temporary : "(none)");
    struct strings done = {0}, refused = {0};
    for (size_t i = 0; i < results->count; i++) {
        const struct label_result *result = &results->items[i];
        strings_add(result->status == STATUS_OK ? &done : &refused, &call->arena,
                    result->id ? result->id : AUDIT_EVERYONE);
    }
    if (done.count)
        audit_note(core, call, action, done, detail);
    if (refused.count)
        audit_refusal(core, call, action, refused, detail);
}

enum status labels_configure(struct core *core, struct call *call,
                             const struct label_change *change, struct label_results *results)
{
    struct label_change valid;
    enum status status = validate_change(core, call, change, &valid);
    if (status != STATUS_OK)
        return status;
    struct clearance clearance;
    clearance_init(&clearance, core, &call->who);
    struct label_rule rule = {.initial = valid.initial, .temporary = valid.temporary};
    if (valid.timeout.known)
        rule.expires_at = call->now + llround(valid.timeout.value * SECOND);
    results->count = MAX_OF(valid.ids.count, 1);
    results->items = arena_alloc(&call->arena, results->count * sizeof *results->items);
    for (size_t i = 0; i < results->count; i++) {
        rule.id = valid.ids.count ? valid.ids.items[i] : NULL;
        status = (rule.id ? configure_user : configure_label)(core, &clearance, &rule);
        results->items[i] = (struct label_result){rule.id, status};
    }
    audit_results(core, call, &valid, results);
    return journal_await_effects(core->journal, call);
}

struct rule_search {
    struct clearance clearance;
    struct target_set *users;
    const struct selection *who;
    struct name_set carried; /* the initial labels of the users sought */
    bool unfiltered;
    struct call *call;
    struct name_set refused;
};

static bool may_read(const struct clearance *clearance, const struct person *person)
{
    if (!person)
        return clearance_reach(clearance, RIGHT_LABEL)->all ||
               clearance_reach(clearance, RIGHT_LOCATE)->all;
    return clearance_allows(clearance, RIGHT_LABEL, person) ||
           clearance_allows(clearance, RIGHT_LOCATE, person);
}

static bool is_sought(const void *item, void *arg)
{
    const struct label_rule *rule = item;
    struct rule_search *search = arg;
    const struct core *core = search->clearance.core;
    bool named = selection_has_label(search->who, rule->initial, rule->temporary);
    if (!search->unfiltered && !named && search->who->ids.count == 0)
        return false;
    struct person person;
    if (rule->id)
        people_find(core, rule->id, &person);
    bool sought = search->unfiltered || named ||
                  (rule->id ? target_set_holds(core, search->users, &person)
                            : table_get(&search->carried.index, rule->initial) != NULL);
    if (!sought || !label_rule_is_in_force(rule, search->call->now))
        return false;
    bool readable = may_read(&search->clearance, rule->id ? &person : NULL);
    if (named && !readable)
        name_set_add(&search->refused, &search->call->arena, rule->id ? rule->id : AUDIT_EVERYONE);
    return readable;
}

/* Notes the initial labels of this user's UEs. False if the caller may not read them. */
static bool add_carried_labels(struct rule_search *search, const char *id, struct arena *arena)
{
    const struct core *core = search->clearance.core;
    struct person person;
    people_find(core, id, &person);
    if (!may_read(&search->clearance, &person))
        return false;
    if (person_initial_label(&person))
        name_set_add(&search->carried, arena, person_initial_label(&person));
    struct unit_walk walk = units_of(core->units, &person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));) {
        struct location location;
        if (latest_view(core->latest, unit, search->call->now, arena, &location) &&
            location.initial_label)
            name_set_add(&search->carried, arena, location.initial_label);
    }
    return true;
}

enum status labels_find(struct core *core, struct call *call, struct strings ids,
                        struct strings names, struct page_request request, struct page *page)
{
    struct selection who;
    enum status status =
        selection_validate(core, call, &(struct selection){.ids = ids, .labels = names}, &who);
    if (status != STATUS_OK)
        return status;
    struct rule_search search = {.users = target_set_new(&(struct targets){.ids = who.ids}),
                                 .who = &who,
                                 .unfiltered = selection_is_empty(&who),
                                 .call = call};
    clearance_init(&search.clearance, core, &call->who);
    struct targets named = targets_unique(&(struct targets){.ids = who.ids}, &call->arena);
    STRINGS_FOR_EACH (id, named.ids) {
        if (!add_carried_labels(&search, id, &call->arena))
            name_set_add(&search.refused, &call->arena, id);
    }
    *page = label_rules_page(core->labels, &call->arena, request, is_sought, &search);
    struct strings shown = {0};
    for (size_t i = 0; i < page->count; i++) {
        const struct label_rule *rule = page->items[i];
        if (rule->id)
            strings_add(&shown, &call->arena, rule->id);
    }
    if (page->count)
        audit_note(core, call, "label.read", shown, NULL);
    struct strings refused = name_set_take(&search.refused);
    if (refused.count)
        audit_refusal(core, call, "label.read", refused, NULL);
    name_set_take(&search.carried);
    free(search.users);
    return STATUS_OK;
}
