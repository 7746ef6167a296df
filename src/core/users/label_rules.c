#include "core/users/label_rules.h"

#include "core/journal.h"
#include "core/module.h"
#include "core/watcher.h"

static const struct field rule_fields[] = {
    {ID_FIELD(struct label_rule, id, "id")},
    {FIELD(struct label_rule, initial, "initialLabel", FIELD_TEXT)},
    {FIELD(struct label_rule, temporary, "temporaryLabel", FIELD_TEXT)},
    {FIELD(struct label_rule, expires_at, "expiresAt", FIELD_TIME)},
};
const struct schema label_rule_schema = {SCHEMA(struct label_rule, rule_fields)};

struct held_rule {
    struct label_rule rule;
    void *texts; /* of the rule */
    struct expiry expiry;
    struct listed_rule {
        const char *initial; /* "" for none */
        const struct label_rule *rule;
    } listed;
};

/* The rules that name one ID, or those that name none, by their initial label. */
struct rules_of_id {
    char *id;
    struct table by_initial; /* struct listed_rule */
};

struct labels {
    struct collection collection;
    struct table rules;
    struct table by_id; /* struct rules_of_id; under "" those without */
};

bool label_rule_is_in_force(const struct label_rule *rule, time_ms now)
{
    return !rule->expires_at || rule->expires_at > now;
}

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

static const char *temporary_of(const struct labels *labels, const char *id, const char *initial,
                                time_ms now)
{
    const struct rules_of_id *rules = table_get(&labels->by_id, or_empty(id));
    const struct listed_rule *listed =
        rules ? table_get(&rules->by_initial, or_empty(initial)) : NULL;
    return listed && label_rule_is_in_force(listed->rule, now) ? listed->rule->temporary : NULL;
}

static const char *temporary_by_id(const struct labels *labels, const struct person *person,
                                   const char *initial, time_ms now)
{
    const char *label = NULL;
    for (size_t i = 0; !label && i < person->id_count; i++)
        label = temporary_of(labels, person->ids[i], initial, now);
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
        label = temporary_of(labels, NULL, initial, now);
    return label ? label : initial;
}

static void held_rule_free(void *item)
{
    struct held_rule *held = item;
    expiry_stop(&held->expiry);
    free(held->rule.key);
    free(held->texts);
    free(held);
}

/* The rule is out of force already, so its events go into the same commit as its removal. */
static void on_expired(struct collection *collection, const char *key, time_ms now)
{
    WATCHERS_TELL(collection->core, label_changed, table_get(collection->stored, key), now);
}

static void rules_of_id_free(void *item)
{
    struct rules_of_id *rules = item;
    table_free(&rules->by_initial, NULL);
    free(rules->id);
    free(rules);
}

static void list_rule(struct labels *labels, struct held_rule *held)
{
    struct rules_of_id *rules = table_get(&labels->by_id, or_empty(held->rule.id));
    if (!rules) {
        rules = mem_alloc(sizeof *rules);
        rules->id = mem_strdup(or_empty(held->rule.id));
        table_put(&labels->by_id, rules);
    }
    held->listed = (struct listed_rule){or_empty(held->rule.initial), &held->rule};
    table_put(&rules->by_initial, &held->listed);
}

static void unlist_rule(struct labels *labels, const struct held_rule *held)
{
    struct rules_of_id *rules = table_get(&labels->by_id, or_empty(held->rule.id));
    table_remove(&rules->by_initial, held->listed.initial);
    if (rules->by_initial.count == 0)
        rules_of_id_free(table_remove(&labels->by_id, rules->id));
}

static struct held_rule *hold(struct labels *labels, const char *key,
                              const struct label_rule *record)
{
    struct label_rule *rule = schema_clone(&label_rule_schema, record);
    struct held_rule *held = mem_alloc(sizeof *held);
    *held = (struct held_rule){*rule, rule};
    held->rule.key = mem_strdup(key);
    table_put(&labels->rules, held);
    list_rule(labels, held);
    expiry_start(&held->expiry, &labels->collection, held->rule.key, rule->expires_at);
    return held;
}

static void apply_rule(struct collection *collection, const char *key, const void *record,
                       time_ms now)
{
    struct labels *labels = CONTAINER_OF(collection, struct labels, collection);
    struct held_rule *old = table_remove(&labels->rules, key);
    if (old)
        unlist_rule(labels, old);
    const struct held_rule *changed = record ? hold(labels, key, record) : old;
    if (changed)
        WATCHERS_TELL(collection->core, label_changed, &changed->rule, now);
    if (old)
        held_rule_free(old);
}

void label_rules_write(struct labels *labels, const char *id, const char *initial,
                       const struct label_rule *rule)
{
    struct arena arena = {0};
    journal_put(labels->collection.core->journal, &labels->collection,
                arena_printf(&arena, "%s\n%s", id ? id : "", initial ? initial : ""), rule);
    arena_free(&arena);
}

size_t label_rules_count(const struct labels *labels)
{
    return labels->rules.count;
}

struct page label_rules_page(const struct labels *labels, struct arena *arena,
                             struct page_request request, bool (*keep)(const void *rule, void *arg),
                             void *arg)
{
    return table_page(&labels->rules, arena, request, keep, arg);
}

static const struct table *rules_naming(const struct labels *labels, const char *id)
{
    static const struct table none;
    const struct rules_of_id *rules = table_get(&labels->by_id, id);
    return rules ? &rules->by_initial : &none;
}

void label_rules_gather(const struct labels *labels, const struct person *person,
                        struct table *rules)
{
    const struct listed_rule *listed;
    STRINGS_FOR_EACH (id, person_ids(person)) {
        const struct table *theirs = rules_naming(labels, id);
        TABLE_FOR_EACH (listed, theirs)
            table_put(rules, (void *)listed->rule);
    }
}

void label_rules_gather_general(const struct labels *labels, const char *initial,
                                struct table *rules)
{
    const struct listed_rule *listed = table_get(rules_naming(labels, ""), initial);
    if (listed)
        table_put(rules, (void *)listed->rule);
}

size_t label_rules_count_of(const struct labels *labels, const struct person *person)
{
    size_t count = 0;
    STRINGS_FOR_EACH (id, person_ids(person))
        count += rules_naming(labels, id)->count;
    return count;
}

void label_rules_remove_of(struct labels *labels, const struct person *person, size_t most)
{
    const struct listed_rule *listed;
    STRINGS_FOR_EACH (id, person_ids(person)) {
        const struct table *theirs = rules_naming(labels, id);
        TABLE_FOR_EACH (listed, theirs) {
            if (most-- == 0)
                return;
            journal_put(labels->collection.core->journal, &labels->collection, listed->rule->key,
                        NULL);
        }
    }
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    struct arena arena = {0};
    struct keyed_records pending = collection_all_pending(&core->labels->collection, &arena);
    for (size_t i = 0; i < pending.count; i++) {
        const struct label_rule *rule = pending.items[i].record;
        if (rule->id && strings_contain(person_ids(person), rule->id))
            label_rules_write(core->labels, rule->id, rule->initial, NULL);
    }
    arena_free(&arena);
    label_rules_remove_of(core->labels, person, SIZE_MAX);
}

static enum status open_labels(struct core *core, time_ms now, struct fault *fault)
{
    core->labels = mem_alloc(sizeof *core->labels);
    core->labels->collection = (struct collection){.name = "labels",
                                                   .schema = &label_rule_schema,
                                                   .apply = apply_rule,
                                                   .stored = &core->labels->rules,

                                                   .expired = on_expired};
    return journal_restore(core->journal, &core->labels->collection, now, fault);
}

static void close_labels(struct core *core)
{
    table_free(&core->labels->by_id, rules_of_id_free);
    table_free(&core->labels->rules, held_rule_free);
    free(core->labels);
}

const struct module labels_module = {
    .open = open_labels, .close = close_labels, .erase_person = erase_person};
