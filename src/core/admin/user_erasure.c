/*
 * The person's records go in one commit, and their history in many steps after it. Until the last
 * step, a record of the erasure stands under each of their IDs. It says which IDs were theirs, once
 * no other record does, and makes the work resume after a restart. Label rules that are too many
 * for that commit go before it.
 */
#include "core/admin/user_erasure.h"

#include "core/audit.h"
#include "core/input.h"
#include "core/journal.h"
#include "core/module.h"
#include "core/units/unit_removal.h"
#include "core/users/label_rules.h"
#include "core/users/rights.h"
#include "core/watcher.h"

struct erasure {
    const char *id;
    struct strings ids;
    int64_t seq; /* the end of the log when it began; a unit with later reports is a new one */
};

static const struct field erasure_fields[] = {
    {ID_FIELD(struct erasure, id, "id")},
    {IDS_FIELD(struct erasure, ids, "ids"), .max_items = PERSON_MAX_IDS},
    {FIELD(struct erasure, seq, "seq", FIELD_INT)},
};
static const struct schema erasure_schema = {SCHEMA(struct erasure, erasure_fields)};

struct held_erasure {
    const char *id;
    struct erasure *erasure;
    struct expiry expiry;
};

struct erasures {
    struct collection collection;
    struct table unfinished;
    struct watcher watcher;
};

/* Removes the person's units that have no report after `seq`, and counts them. */
static size_t remove_units(struct core *core, const struct person *person, int64_t seq, time_ms now)
{
    size_t count = 0;
    struct unit_walk walk = units_of(core->units, person);
    for (struct unit *unit; (unit = unit_walk_next(&walk));) {
        if (unit->seq <= seq) {
            unit_removal_add(core, unit, now);
            count++;
        }
    }
    unit_removal_scrub(core, now);
    return count;
}

static void find_person(const struct core *core, const char *id, struct person *person)
{
    people_find(core, id, person);
    people_add_newest(core, id, person);
    const struct erasure *unfinished = collection_newest(&core->erasures->collection, id);
    for (size_t i = 0; unfinished && i < unfinished->ids.count; i++)
        people_add_newest(core, unfinished->ids.items[i], person);
}

struct postponed_erasure {
    struct core *core;
    struct call *call;
    const char *id;
    size_t *unit_count;
};

static enum status erase_again(void *arg)
{
    const struct postponed_erasure *erasure = arg;
    return user_erase(erasure->core, erasure->call, erasure->id, erasure->unit_count);
}

static enum status remove_rules_first(struct postponed_erasure erasure, const struct person *person)
{
    struct arena *arena = &erasure.call->arena;
    erasure.id = arena_strdup(arena, erasure.id);
    label_rules_remove_of(erasure.core->labels, person, LABEL_RULES_PER_COMMIT);
    return journal_continue(erasure.core->journal, erasure.call, erase_again,
                            arena_memdup(arena, &erasure, sizeof erasure));
}

enum status user_erase(struct core *core, struct call *call, const char *id, size_t *unit_count)
{
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "user.erase");
    if (status == STATUS_OK)
        status = id_validate(core, call, "id", &id);
    if (status == STATUS_OK)
        status = directory_require_no_import(core->directory, &call->fault);
    if (status != STATUS_OK)
        return status;
    struct person person;
    find_person(core, id, &person);
    if (label_rules_count_of(core->labels, &person) > LABEL_RULES_PER_COMMIT)
        return remove_rules_first((struct postponed_erasure){core, call, id, unit_count}, &person);
    int64_t seq = journal_last_seq(core->journal);
    STRINGS_FOR_EACH (each, person_ids(&person))
        journal_put(core->journal, &core->erasures->collection, each,
                    &(struct erasure){each, person_ids(&person), seq});
    modules_erase_person(core, &person, call->now);
    *unit_count = remove_units(core, &person, seq, call->now);
    const char *detail = arena_printf(&call->arena, "%zu units", *unit_count);
    const char *obstacle = user_erasure_obstacle(core);
    if (obstacle)
        detail = arena_printf(&call->arena, "%s; not scrubbed: %s", detail, obstacle);
    audit_note(core, call, "user.erase", person_ids(&person), detail);
    return unit_removal_await(core, call);
}

const char *user_erasure_obstacle(const struct core *core)
{
    return core->store->operations->scrub_obstacle(core->store);
}

static void held_free(void *item)
{
    struct held_erasure *held = item;
    if (!held)
        return;
    expiry_stop(&held->expiry);
    free(held->erasure);
    free(held);
}

static const void *record_of(const void *held)
{
    return ((const struct held_erasure *)held)->erasure;
}

static void apply(struct collection *collection, const char *id, const void *record,
                  UNUSED time_ms now)
{
    struct table *unfinished = &collection->core->erasures->unfinished;
    held_free(table_remove(unfinished, id));
    if (!record)
        return;
    struct held_erasure *held = mem_alloc(sizeof *held);
    held->erasure = schema_clone(&erasure_schema, record);
    held->id = held->erasure->id;
    table_put(unfinished, held);
}

static void on_scrubbed(struct watcher *watcher, UNUSED time_ms now)
{
    struct erasures *erasures = CONTAINER_OF(watcher, struct erasures, watcher);
    struct held_erasure *held;
    TABLE_FOR_EACH (held, &erasures->unfinished)
        expiry_start(&held->expiry, &erasures->collection, held->id, EXPIRES_AT_ONCE);
}

static enum status open_erasures(struct core *core, time_ms now, struct fault *fault)
{
    struct erasures *erasures = core->erasures = mem_alloc(sizeof *erasures);
    *erasures = (struct erasures){.collection = {.name = "erasures",
                                                 .schema = &erasure_schema,
                                                 .apply = apply,
                                                 .stored = &erasures->unfinished,
                                                 .record_of = record_of},
                                  .watcher.scrubbed = on_scrubbed};
    list_append(&core->watchers, &erasures->watcher.link);
    enum status status = journal_restore(core->journal, &erasures->collection, now, fault);
    if (core->settings->passive)
        return status;
    const struct held_erasure *held;
    TABLE_FOR_EACH (held, &erasures->unfinished)
        remove_units(core, &(struct person){{held->id}, 1}, held->erasure->seq, now);
    return status;
}

static void close_erasures(struct core *core)
{
    list_remove(&core->watchers, &core->erasures->watcher.link);
    table_free(&core->erasures->unfinished, held_free);
    free(core->erasures);
}

const struct module erasures_module = {.open = open_erasures, .close = close_erasures};
