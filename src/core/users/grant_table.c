/*
 * A check must not cost more for each grant that the caller has. So the grants of a caller are
 * added up once, and all desks that have the same grants share that sum until any grant changes.
 */
#include "core/users/grant_table.h"

#include "base/random.h"
#include "core/journal.h"
#include "core/module.h"

#include <inttypes.h>
#include <stdio.h>

/* Past so many names, the sums are dropped after the next commit, and made again as needed. */
enum { MOST_SUMMED_NAMES = 1 << 20, NAMES_FOR_A_SUM = 16 };

static const struct field grant_fields[] = {
    {FIELD(struct grant, id, "id", FIELD_TEXT)},
    {FIELD(struct grant, to, "to", FIELD_OBJECT), .schema = &targets_schema, .always = true},
    {FIELD(struct grant, rights, "rights", FIELD_OBJECT), .schema = &user_rights_schema,
     .always = true},
    {FIELD(struct grant, expires_at, "expiresAt", FIELD_TIME)},
    {FIELD(struct grant, note, "note", FIELD_TEXT)},
    {FIELD(struct grant, created_at, "createdAt", FIELD_TIME)},
};
const struct schema grant_schema = {SCHEMA(struct grant, grant_fields)};

bool holder_is_among(const struct core *core, const struct holder *holder,
                     const struct target_set *set)
{
    STRINGS_FOR_EACH (group, holder->groups) {
        if (names_have(target_set_targets(set)->groups, group))
            return true;
    }
    return holder->person.id_count && target_set_holds(core, set, &holder->person);
}

struct search {
    uint64_t number;
    void (*visit)(void *arg, struct held_grant *held);
    void *arg;
};

static void visit_once(void *arg, void *item)
{
    const struct search *search = arg;
    struct held_grant *held = item;
    if (held->visit == search->number)
        return;
    held->visit = search->number;
    search->visit(search->arg, held);
}

void grants_visit(struct grants *grants, const struct holder *holder,
                  void (*visit)(void *arg, struct held_grant *held), void *arg)
{
    if (grants->held.count == 0)
        return;
    struct search search = {++grants->visits, visit, arg};
    target_index_visit(&grants->by_grantee, grants->core, &holder->person, visit_once, &search);
    target_index_visit_groups(&grants->by_grantee, holder->groups, visit_once, &search);
}

struct sum {
    const char *key;
    struct right_sets *sets;
    char text[sizeof "0123456789abcdef"];
};

static void add_mark(void *arg, struct held_grant *held)
{
    *(uint64_t *)arg += held->mark;
}

struct terms {
    struct arena arena;
    const struct user_rights **items;
    size_t count;
};

static void add_term(void *arg, struct held_grant *held)
{
    struct terms *terms = arg;
    terms->items = arena_extend(&terms->arena, terms->items, terms->count, sizeof(void *));
    terms->items[terms->count++] = &held->grant.rights;
}

const struct right_sets *grants_sum(struct grants *grants, const struct holder *holder)
{
    uint64_t marks = 0;
    grants_visit(grants, holder, add_mark, &marks);
    if (!marks)
        return NULL;
    struct sum sought = {0};
    snprintf(sought.text, sizeof sought.text, "%" PRIx64, marks);
    struct sum *sum = table_get(&grants->sums, sought.text);
    if (sum)
        return sum->sets;

    struct terms terms = {0};
    grants_visit(grants, holder, add_term, &terms);
    sum = mem_alloc(sizeof *sum);
    *sum = sought;
    sum->key = sum->text;
    sum->sets = right_sets_new(terms.items, terms.count);
    arena_free(&terms.arena);
    table_put(&grants->sums, sum);
    grants->summed_names += sum->sets->name_count + NAMES_FOR_A_SUM;
    scheduler_count(&grants->core->scheduler, sum->sets->name_count);
    return sum->sets;
}

static void sum_free(void *item)
{
    right_sets_free(((struct sum *)item)->sets);
    free(item);
}

/* `to` names those whose rights may now differ, or is NULL if nobody's do. */
static void drop_sums(struct grants *grants, const struct targets *to, time_ms now)
{
    table_free(&grants->sums, sum_free);
    grants->summed_names = 0;
    struct target_set *grantees = to ? target_set_over(to) : NULL;
    WATCHERS_TELL(grants->core, grants_changed, grantees, now);
    free(grantees);
}

static void on_settled(struct watcher *watcher, UNUSED enum status status, time_ms now)
{
    struct grants *grants = CONTAINER_OF(watcher, struct grants, watcher);
    if (grants->summed_names > MOST_SUMMED_NAMES)
        drop_sums(grants, NULL, now);
}

static void withdraw(struct grants *grants, struct held_grant *held)
{
    if (held->in_force)
        target_index_remove(&grants->by_grantee, &held->grant.to, held);
    held->in_force = false;
}

static struct held_grant *hold(struct grants *grants, const struct grant *record, time_ms now)
{
    struct held_grant *held = mem_alloc(sizeof *held);
    held->texts = schema_clone(&grant_schema, record);
    held->grant = *(struct grant *)held->texts;
    held->mark = 1 + random_below(UINT64_MAX);
    held->in_force = !record->expires_at || record->expires_at > now;
    table_put(&grants->held, held);
    if (held->in_force)
        target_index_add(&grants->by_grantee, &held->grant.to, held);
    expiry_start(&held->expiry, &grants->collection, held->grant.id, record->expires_at);
    return held;
}

static void held_free(void *item)
{
    struct held_grant *held = item;
    expiry_stop(&held->expiry);
    free(held->texts);
    free(held);
}

/* The watchers hear once the new grant stands, so that a change ends no stream that it keeps. */
static void apply(struct collection *collection, const char *id, const void *record, time_ms now)
{
    struct grants *grants = CONTAINER_OF(collection, struct grants, collection);
    struct held_grant *old = table_remove(&grants->held, id);
    if (old)
        withdraw(grants, old);
    if (record)
        drop_sums(grants, &hold(grants, record, now)->grant.to, now);
    if (old) {
        drop_sums(grants, &old->grant.to, now);
        held_free(old);
    }
}

static void on_expired(struct collection *collection, const char *id, time_ms now)
{
    struct grants *grants = CONTAINER_OF(collection, struct grants, collection);
    struct held_grant *held = table_get(&grants->held, id);
    if (!held->in_force)
        return;
    withdraw(grants, held);
    drop_sums(grants, &held->grant.to, now);
}

/* Whoever is later given an erased person's ID must not inherit their grants. */
static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    struct collection *collection = &core->grants->collection;
    struct arena arena = {0};
    struct keyed_records all = collection_all_newest(collection, &arena);
    for (size_t i = 0; i < all.count; i++) {
        const struct grant *grant = all.items[i].record;
        struct grant rest = *grant;
        rest.to.ids = (struct strings){0};
        STRINGS_FOR_EACH (id, grant->to.ids) {
            if (!strings_contain(person_ids(person), id))
                strings_add(&rest.to.ids, &arena, id);
        }
        if (rest.to.ids.count < grant->to.ids.count)
            journal_put(core->journal, collection, grant->id,
                        targets_are_empty(&rest.to) ? NULL : &rest);
    }
    arena_free(&arena);
}

static enum status open_grants(struct core *core, time_ms now, struct fault *fault)
{
    struct grants *grants = core->grants = mem_alloc(sizeof *grants);
    *grants = (struct grants){.core = core,
                              .collection = {.name = "grants",
                                             .schema = &grant_schema,
                                             .apply = apply,
                                             .expired = on_expired,
                                             .stored = &grants->held},
                              .watcher.settled = on_settled};
    list_append(&core->watchers, &grants->watcher.link);
    return journal_restore(core->journal, &grants->collection, now, fault);
}

static void close_grants(struct core *core)
{
    struct grants *grants = core->grants;
    list_remove(&core->watchers, &grants->watcher.link);
    table_free(&grants->sums, sum_free);
    table_free(&grants->held, held_free);
    target_index_free(&grants->by_grantee);
    free(grants);
}

const struct module grants_module = {
    .open = open_grants, .close = close_grants, .erase_person = erase_person};
