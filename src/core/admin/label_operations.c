#include "core/admin/label_operations.h"

#include "base/multimap.h"
#include "core/audit.h"
#include "core/id.h"
#include "core/journal.h"
#include "core/units/latest.h"
#include "core/module.h"
#include "base/name_set.h"
#include "core/users/rights.h"
#include "core/watcher.h"

#include <math.h>

#define LONGEST_TIMEOUT (10.0 * 366 * 24 * 3600)
#define RETRY_INTERVAL SECOND

static const struct field change_fields[] = {
    {FIELD(struct label_change, initial, "initialLabel", FIELD_TEXT)},
    {IDS_FIELD(struct label_change, ids, "ids")},
    {FIELD(struct label_change, temporary, "temporaryLabel", FIELD_TEXT)},
    {FIELD(struct label_change, timeout, "timeout", FIELD_MEASURE), .decimals = 3, .min = 0.001,
     .max = LONGEST_TIMEOUT},
};
const struct schema label_change_schema = {SCHEMA(struct label_change, change_fields)};

static const struct field rule_fields[] = {
    {ID_FIELD(struct label_rule, id, "id")},
    {FIELD(struct label_rule, initial, "initialLabel", FIELD_TEXT)},
    {FIELD(struct label_rule, temporary, "temporaryLabel", FIELD_TEXT)},
    {FIELD(struct label_rule, expires_at, "expiresAt", FIELD_TIME)},
};
const struct schema label_rule_schema = {SCHEMA(struct label_rule, rule_fields)};

struct held_rule {
    char *key; /* the ID, a line feed, and the initial label */
    struct label_rule *rule;
    struct labels *labels;
    struct timer expiry;
};

struct labels {
    struct core *core;
    struct collection collection;
    struct table rules;
    struct multimap by_id;      /* rules that name an ID */
    struct multimap by_initial; /* rules that name none */
};

static bool in_force(const struct label_rule *rule, time_ms now)
{
    return !rule->expires_at || rule->expires_at > now;
}

static const char *temporary_among(struct pointers rules, const char *initial, time_ms now)
{
    for (size_t i = 0; i < rules.count; i++) {
        const struct label_rule *rule = rules.items[i];
        if (text_equals(rule->initial, initial) && in_force(rule, now))
            return rule->temporary;
    }
    return NULL;
}

static const char *temporary_by_id(const struct labels *labels, const struct person *person,
                                   const char *initial, time_ms now)
{
    const char *label = NULL;
    for (size_t i = 0; !label && i < person->id_count; i++)
        label = temporary_among(multimap_get(&labels->by_id, person->ids[i]), initial, now);
    return label;
}

/* The most specific rule wins: ID and label, then ID, then label. */
const char *labels_resolve(const struct labels *labels, const struct person *person,
                           const char *initial, time_ms now)
{
    const char *label = initial ? temporary_by_id(labels, person, initial, now) : NULL;
    if (!label)
        label = temporary_by_id(labels, person, NULL, now);
    if (!label && initial)
        label = temporary_among(multimap_get(&labels->by_initial, initial), initial, now);
    return label ? label : initial;
}

static void held_rule_free(void *item)
{
    struct held_rule *held = item;
    timers_stop(&held->labels->core->timers, &held->expiry);
    free(held->key);
    free(held->rule);
    free(held);
}

/* The rule is out of force already. The timer keeps running until its removal is on disk. */
static void expire(struct timer *timer, time_ms now)
{
    struct held_rule *held = CONTAINER_OF(timer, struct held_rule, expiry);
    struct core *core = held->labels->core;
    if (!journal_pending(core->journal, &held->labels->collection, held->key)) {
        journal_put(core->journal, &held->labels->collection, held->key, NULL);
        WATCHERS_TELL(core, label_changed, held->rule, now);
    }
    timers_start(&core->timers, timer, now + RETRY_INTERVAL);
}

static struct held_rule *hold(struct labels *labels, const char *key,
                              const struct label_rule *record)
{
    struct label_rule *rule = schema_clone(&label_rule_schema, record);
    struct held_rule *held = mem_alloc(sizeof *held);
    *held = (struct held_rule){mem_strdup(key), rule, labels, {.fire = expire}};
    table_put(&labels->rules, held);
    multimap_add(rule->id ? &labels->by_id : &labels->by_initial,
                 rule->id ? rule->id : rule->initial, rule);
    if (rule->expires_at)
        timers_start(&labels->core->timers, &held->expiry, rule->expires_at);
    return held;
}

static void apply_rule(struct collection *collection, const char *key, const void *record,
                       time_ms now)
{
    struct labels *labels = CONTAINER_OF(collection, struct labels, collection);
    struct held_rule *old = table_remove(&labels->rules, key);
    if (old && old->rule->id)
        multimap_remove(&labels->by_id, old->rule->id, old->rule);
    else if (old)
        multimap_remove(&labels->by_initial, old->rule->initial, old->rule);
    const struct held_rule *changed = record ? hold(labels, key, record) : old;
    if (changed)
        WATCHERS_TELL(labels->core, label_changed, changed->rule, now);
    if (old)
        held_rule_free(old);
}

static const char *rule_key(struct arena *arena, const char *id, const char *initial)
{
    return arena_printf(arena, "%s\n%s", id ? id : "", initial ? initial : "");
}

static enum status vet_change(const struct labels *labels, struct call *call,
                              const struct label_change *input, struct label_change *change)
{
    enum status status = input_vet(labels->core, call, &label_change_schema, input, change);
    if (status != STATUS_OK)
        return status;
    if (!change->initial && change->ids.count == 0)
        return fault_set(&call->fault, STATUS_INVALID, "ids", "is required without initialLabel");
    if (change->temporary && labels->rules.count >= labels->core->settings->limits.records)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "there are too many label rules");
    return journal_admit(labels->core->journal, URGENCY_ROUTINE, &call->fault);
}

/* A user has one rule for each initial label, under whichever of their IDs it was last given. */
static enum status configure_user(struct labels *labels, struct call *call,
                                  const struct clearance *clearance, const struct label_rule *rule)
{
    struct core *core = labels->core;
    struct person person;
    people_find(core, rule->id, &person);
    if (!clearance_allows(clearance, RIGHT_LABEL, &person))
        return STATUS_FORBIDDEN;
    if (rule->temporary && !people_admit(core, &person))
        return STATUS_NOT_FOUND;
    STRINGS_FOR_EACH (id, person_ids(&person)) {
        bool stays = rule->temporary && text_equals(id, rule->id);
        journal_put(core->journal, &labels->collection, rule_key(&call->arena, id, rule->initial),
                    stays ? rule : NULL);
    }
    return STATUS_OK;
}

/* Such a rule may fall on anyone. */
static enum status configure_label(struct labels *labels, struct call *call,
                                   const struct clearance *clearance, const struct label_rule *rule)
{
    if (!clearance_reach(clearance, RIGHT_LABEL)->all)
        return STATUS_FORBIDDEN;
    journal_put(labels->core->journal, &labels->collection,
                rule_key(&call->arena, NULL, rule->initial), rule->temporary ? rule : NULL);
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

/* TS 23.280 10.9.3.10.2. A change without a temporary label removes the rule. */
enum status labels_configure(struct labels *labels, struct call *call,
                             const struct label_change *change, struct label_results *results)
{
    struct label_change vetted;
    enum status status = vet_change(labels, call, change, &vetted);
    if (status != STATUS_OK)
        return status;
    struct clearance clearance;
    clearance_init(&clearance, labels->core, &call->who);
    struct label_rule rule = {.initial = vetted.initial, .temporary = vetted.temporary};
    if (vetted.timeout.known)
        rule.expires_at = call->now + llround(vetted.timeout.value * SECOND);
    results->count = MAX_OF(vetted.ids.count, 1);
    results->items = arena_alloc(&call->arena, results->count * sizeof *results->items);
    for (size_t i = 0; i < results->count; i++) {
        rule.id = vetted.ids.count ? vetted.ids.items[i] : NULL;
        status = (rule.id ? configure_user : configure_label)(labels, call, &clearance, &rule);
        results->items[i] = (struct label_result){rule.id, status};
    }
    audit_results(labels->core, call, &vetted, results);
    return journal_await_effects(labels->core->journal, call);
}

struct rule_search {
    struct clearance clearance;
    struct target_set *users;
    struct strings names;
    struct strings carried; /* the initial labels of the users sought */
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
    const struct label_rule *rule = ((const struct held_rule *)item)->rule;
    struct rule_search *search = arg;
    const struct core *core = search->clearance.core;
    struct person person;
    if (rule->id)
        people_find(core, rule->id, &person);
    bool named = strings_contain(search->names, rule->temporary) ||
                 (rule->initial && strings_contain(search->names, rule->initial));
    bool sought = search->unfiltered || named ||
                  (rule->id ? target_set_holds(core, search->users, &person)
                            : strings_contain(search->carried, rule->initial));
    if (!sought || !in_force(rule, search->call->now))
        return false;
    bool readable = may_read(&search->clearance, rule->id ? &person : NULL);
    if (named && !readable)
        name_set_add(&search->refused, &search->call->arena, rule->id ? rule->id : AUDIT_EVERYONE);
    return readable;
}

/* False if the caller may not read them. */
static bool add_carried_labels(struct rule_search *search, const char *id, struct arena *arena)
{
    const struct core *core = search->clearance.core;
    struct person person;
    people_find(core, id, &person);
    if (!may_read(&search->clearance, &person))
        return false;
    if (person_initial_label(&person))
        strings_add(&search->carried, arena, person_initial_label(&person));
    struct unit_walk walk = units_of(core->units, &person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));) {
        struct location location;
        if (latest_view(core->latest, unit, search->call->now, arena, &location) &&
            location.initial_label)
            strings_add(&search->carried, arena, location.initial_label);
    }
    return true;
}

enum status labels_find(struct labels *labels, struct call *call, struct strings ids,
                        struct strings names, struct page_request request, struct page *page)
{
    struct selection who;
    enum status status = input_vet(labels->core, call, &selection_schema,
                                   &(struct selection){.ids = ids, .labels = names}, &who);
    if (status != STATUS_OK)
        return status;
    struct rule_search search = {.users = target_set_new(&(struct targets){.ids = who.ids}),
                                 .names = who.labels,
                                 .unfiltered = selection_is_empty(&who),
                                 .call = call};
    clearance_init(&search.clearance, labels->core, &call->who);
    STRINGS_FOR_EACH (id, who.ids) {
        if (!add_carried_labels(&search, id, &call->arena))
            name_set_add(&search.refused, &call->arena, id);
    }
    *page = table_page(&labels->rules, &call->arena, request, is_sought, &search);
    struct strings shown = {0};
    for (size_t i = 0; i < page->count; i++) {
        const struct label_rule *rule = ((const struct held_rule *)page->items[i])->rule;
        page->items[i] = rule;
        if (rule->id)
            strings_add(&shown, &call->arena, rule->id);
    }
    if (page->count)
        audit_note(labels->core, call, "label.read", shown, NULL);
    struct strings refused = name_set_take(&search.refused);
    if (refused.count)
        audit_refusal(labels->core, call, "label.read", refused, NULL);
    free(search.users);
    return STATUS_OK;
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    struct arena arena = {0};
    STRINGS_FOR_EACH (id, person_ids(person)) {
        struct pointers rules = multimap_get(&core->labels->by_id, id);
        for (size_t i = 0; i < rules.count; i++) {
            const struct label_rule *rule = rules.items[i];
            journal_put(core->journal, &core->labels->collection,
                        rule_key(&arena, id, rule->initial), NULL);
        }
    }
    arena_free(&arena);
}

static enum status open_labels(struct core *core, time_ms now, struct fault *fault)
{
    core->labels = mem_alloc(sizeof *core->labels);
    *core->labels = (struct labels){core, {"labels", &label_rule_schema, apply_rule}};
    return journal_restore(core->journal, &core->labels->collection, now, fault);
}

static void close_labels(struct core *core)
{
    multimap_free(&core->labels->by_id);
    multimap_free(&core->labels->by_initial);
    table_free(&core->labels->rules, held_rule_free);
    free(core->labels);
}

const struct module labels_module = {open_labels, close_labels, .erase_person = erase_person};
