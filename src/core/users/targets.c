#include "core/targets.h"

#include "core/id.h"
#include "base/name_set.h"
#include "core/rosters.h"

#include <string.h>

static const struct field targets_fields[] = {
    {IDS_FIELD(struct targets, ids, "ids")},
    {IDS_FIELD(struct targets, groups, "groups")},
    {IDS_FIELD(struct targets, aliases, "aliases")},
    {FIELD(struct targets, all, "all", FIELD_BOOL)},
};
const struct schema targets_schema = {SCHEMA(struct targets, targets_fields)};

static size_t names_in(const struct targets *targets)
{
    return targets->ids.count + targets->groups.count + targets->aliases.count;
}

bool targets_are_empty(const struct targets *targets)
{
    return !targets->all && names_in(targets) == 0;
}

enum status targets_check(const struct core *core, struct call *call, const char *field,
                          const struct targets *targets)
{
    size_t most = core->settings->limits.targets;
    if (targets_are_empty(targets))
        return fault_set(&call->fault, STATUS_INVALID, field, "must name someone");
    if (names_in(targets) > most)
        return fault_set(&call->fault, STATUS_INVALID, field, "names more than %zu", most);
    return STATUS_OK;
}

struct expansion {
    const struct core *core;
    struct arena *arena;
    struct name_set seen; /* main IDs */
    struct strings ids;
};

static void expand_ids(struct expansion *expansion, struct strings ids)
{
    STRINGS_FOR_EACH (id, ids) {
        struct person person;
        people_find(expansion->core, id, &person);
        if (name_set_add(&expansion->seen, expansion->arena, person.ids[0]))
            strings_add(&expansion->ids, expansion->arena, id);
    }
}

struct strings targets_expand(const struct core *core, const struct targets *targets,
                              struct arena *arena)
{
    struct expansion expansion = {core, arena};
    expand_ids(&expansion, targets->ids);
    STRINGS_FOR_EACH (group, targets->groups)
        expand_ids(&expansion, rosters_members(core->groups, group, arena));
    STRINGS_FOR_EACH (alias, targets->aliases)
        expand_ids(&expansion, rosters_members(core->aliases, alias, arena));
    name_set_take(&expansion.seen);
    return expansion.ids;
}

struct target_set {
    struct targets sorted;
};

static int compare_texts(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static void sort(struct strings list)
{
    if (list.count)
        qsort((void *)list.items, list.count, sizeof *list.items, compare_texts);
}

struct target_set *target_set_new(const struct targets *targets)
{
    if (!targets)
        return NULL;
    struct target_set *set = schema_clone(&targets_schema, targets);
    sort(set->sorted.ids);
    sort(set->sorted.groups);
    sort(set->sorted.aliases);
    return set;
}

static bool meet(struct strings sorted, struct strings others)
{
    for (size_t i = 0; sorted.count && i < others.count; i++) {
        if (bsearch(&others.items[i], sorted.items, sorted.count, sizeof(char *), compare_texts))
            return true;
    }
    return false;
}

static bool in_any(const struct rosters *rosters, struct strings sorted,
                   const struct person *person)
{
    for (size_t i = 0; sorted.count && i < person->id_count; i++) {
        if (meet(sorted, rosters_holding(rosters, person->ids[i])))
            return true;
    }
    return false;
}

bool target_set_holds(const struct core *core, const struct target_set *set,
                      const struct person *person)
{
    return set && (set->sorted.all || meet(set->sorted.ids, person_ids(person)) ||
                   in_any(core->groups, set->sorted.groups, person) ||
                   in_any(core->aliases, set->sorted.aliases, person));
}

static bool has_all(struct strings sorted, struct strings others)
{
    for (size_t i = 0; i < others.count; i++) {
        if (!meet(sorted, (struct strings){&others.items[i], 1}))
            return false;
    }
    return true;
}

bool targets_include(const struct targets *outer, const struct targets *inner)
{
    if (outer->all || inner->all)
        return outer->all;
    struct target_set *set = target_set_new(outer);
    bool included = has_all(set->sorted.ids, inner->ids) &&
                    has_all(set->sorted.groups, inner->groups) &&
                    has_all(set->sorted.aliases, inner->aliases);
    free(set);
    return included;
}
