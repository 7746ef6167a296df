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

/* A rule without an ID may apply to anyone. Other callers get here if no radio of theirs has the
 * label. */
static enum status configure_label(struct core *core, const struct clearance *clearance,
                                   const struct label_rule *rule)
{
    if (!clearance_covers_all(clearance, RIGHT_LABEL))
        return clearance_has_right(clearance, RIGHT_LABEL) ? STATUS_NOT_FOUND : STATUS_FORBIDDEN;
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

struct configuring {
    struct core *core;
    struct call *call;
    const struct label_change *change;
    struct label_rule rule;
    struct label_results *results;
    size_t done; /* how many of the results */
};

static const char *explain(const struct configuring *job, const char *id, enum status status)
{
    if (status == STATUS_FORBIDDEN)
        return rights_explain(&job->call->who, RIGHT_LABEL, id, &job->call->arena);
    if (status == STATUS_OK || id)
        return NULL;
    return "no radio that the caller may label has this initial label";
}

/* Journals and audits the rules of one commit. */
static enum status configure_part(void *arg)
{
    struct configuring *job = arg;
    struct core *core = job->core;
    struct label_results part = {
        job->results->items + job->done,
        MIN_OF(job->results->count - job->done, (size_t)LABEL_RULES_PER_COMMIT)};
    struct clearance clearance;
    clearance_init(&clearance, core, &job->call->who);
    for (size_t i = 0; i < part.count; i++, job->done++) {
        const char *id = job->change->ids.count ? job->change->ids.items[job->done] : NULL;
        job->rule.id = id;
        enum status status = (id ? configure_user : configure_label)(core, &clearance, &job->rule);
        part.items[i] = (struct label_result){id, status, explain(job, id, status)};
    }
    audit_results(core, job->call, job->change, &part);
    if (job->done == job->results->count)
        return journal_await_effects(core->journal, job->call);
    return journal_continue(core->journal, job->call, configure_part, job);
}

struct bearers {
    struct clearance clearance;
    struct call *call;
    const char *initial;
    struct name_set users;
};

static void add_bearer(void *arg, uint32_t number)
{
    struct bearers *bearers = arg;
    const struct core *core = bearers->clearance.core;
    struct arena *arena = &bearers->call->arena;
    const struct unit *unit = units_at(core->units, number);
    struct location location;
    if (clearance_allows_id(&bearers->clearance, RIGHT_LABEL, unit->owner) &&
        latest_view(core->latest, unit, bearers->call->now, arena, &location) &&
        text_equals(location.initial_label, bearers->initial))
        name_set_add(&bearers->users, arena, location.ids.items[0]);
}

/*
 * Agencies may use the same initial labels. So for a caller who may not label everyone, a label
 * alone stands for those of its present bearers whom they may.
 */
static void narrow_to_own_radios(struct core *core, struct call *call, struct label_change *change)
{
    struct bearers bearers = {.call = call, .initial = change->initial};
    clearance_init(&bearers.clearance, core, &call->who);
    if (change->ids.count || clearance_covers_all(&bearers.clearance, RIGHT_LABEL))
        return;
    latest_visit_marked(core->latest, change->initial, add_bearer, &bearers);
    change->ids = name_set_take(&bearers.users);
}

enum status labels_configure(struct core *core, struct call *call,
                             const struct label_change *change, struct label_results *results)
{
    struct label_change valid;
    enum status status = validate_change(core, call, change, &valid);
    if (status != STATUS_OK)
        return status;
    narrow_to_own_radios(core, call, &valid);
    results->count = MAX_OF(valid.ids.count, 1);
    results->items = arena_alloc(&call->arena, results->count * sizeof *results->items);
    const struct label_change *kept = schema_copy(&label_change_schema, &valid, &call->arena);
    struct configuring *job = arena_alloc(&call->arena, sizeof *job);
    *job = (struct configuring){
        core, call, kept, {.initial = kept->initial, .temporary = kept->temporary}, results};
    if (valid.timeout.known)
        job->rule.expires_at = call->now + llround(valid.timeout.value * SECOND);
    return configure_part(job);
}

struct rule_search {
    struct core *core;
    struct clearance clearance;
    const struct selection *who;
    struct name_set carried; /* the initial labels of the users sought */
    bool unfiltered;
    struct call *call;
    struct name_set refused;
    struct table theirs; /* the rules that name the users sought, or a label that they carry */
};

static bool may_read(const struct clearance *clearance, const struct person *person)
{
    if (!person)
        return clearance_covers_all(clearance, RIGHT_LABEL) ||
               clearance_covers_all(clearance, RIGHT_LOCATE);
    return clearance_allows(clearance, RIGHT_LABEL, person) ||
           clearance_allows(clearance, RIGHT_LOCATE, person);
}

static bool is_sought(const void *item, void *arg)
{
    const struct label_rule *rule = item;
    struct rule_search *search = arg;
    const struct core *core = search->clearance.core;
    scheduler_count(&search->core->scheduler, 1);
    bool named = selection_has_label(search->who, rule->initial, rule->temporary);
    bool sought = search->unfiltered || named || table_get(&search->theirs, rule->key);
    if (!sought || !label_rule_is_in_force(rule, search->call->now))
        return false;
    struct person person;
    if (rule->id)
        people_find(core, rule->id, &person);
    bool readable = may_read(&search->clearance, rule->id ? &person : NULL);
    if (named && !readable)
        name_set_add(&search->refused, &search->call->arena, rule->id ? rule->id : AUDIT_EVERYONE);
    return readable;
}

/* Notes this user's rules and initial labels. False if the caller may not read them. */
static bool add_user(struct rule_search *search, const char *id, struct arena *arena)
{
    const struct core *core = search->clearance.core;
    struct person person;
    people_find(core, id, &person);
    if (!may_read(&search->clearance, &person))
        return false;
    label_rules_gather(core->labels, &person, &search->theirs);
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
    struct rule_search search = {
        .core = core, .who = &who, .unfiltered = selection_is_empty(&who), .call = call};
    clearance_init(&search.clearance, core, &call->who);
    struct targets named = targets_unique(&(struct targets){.ids = who.ids}, &call->arena);
    STRINGS_FOR_EACH (id, named.ids) {
        if (!add_user(&search, id, &call->arena))
            name_set_add(&search.refused, &call->arena, id);
    }
    struct strings carried = name_set_take(&search.carried);
    STRINGS_FOR_EACH (initial, carried)
        label_rules_gather_general(core->labels, initial, &search.theirs);
    *page = search.unfiltered || who.labels.count
                ? label_rules_page(core->labels, &call->arena, request, is_sought, &search)
                : table_page(&search.theirs, &call->arena, request, is_sought, &search);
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
    table_free(&search.theirs, NULL);
    return STATUS_OK;
}
