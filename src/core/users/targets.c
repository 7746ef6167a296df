#include "core/users/targets.h"

#include "base/name_set.h"
#include "core/audit.h"
#include "core/input.h"
#include "core/users/memberships.h"

#include <string.h>

static const struct field targets_fields[] = {
    {IDS_FIELD(struct targets, ids, "ids")},
    {IDS_FIELD(struct targets, groups, "groups")},
    {IDS_FIELD(struct targets, aliases, "aliases")},
    {FIELD(struct targets, all, "all", FIELD_BOOL)},
};
const struct schema targets_schema = {SCHEMA(struct targets, targets_fields)};

size_t targets_count(const struct targets *targets)
{
    return targets->ids.count + targets->groups.count + targets->aliases.count;
}

bool targets_are_empty(const struct targets *targets)
{
    return !targets->all && targets_count(targets) == 0;
}

enum status targets_check(const struct core *core, struct call *call, const char *field,
                          const struct targets *targets)
{
    size_t most = core->settings->limits.targets;
    if (targets_are_empty(targets))
        return fault_set(&call->fault, STATUS_INVALID, field, "must name someone");
    if (targets_count(targets) > most)
        return fault_set(&call->fault, STATUS_INVALID, field, "names more than %zu", most);
    return STATUS_OK;
}

static void add_names(struct strings *sum, struct strings more, struct arena *arena)
{
    STRINGS_FOR_EACH (name, more)
        strings_add(sum, arena, name);
}

void targets_add(struct targets *sum, const struct targets *more, struct arena *arena)
{
    add_names(&sum->ids, more->ids, arena);
    add_names(&sum->groups, more->groups, arena);
    add_names(&sum->aliases, more->aliases, arena);
    sum->all |= more->all;
}

static struct strings unique(struct strings names, struct arena *arena)
{
    if (names.count < 2)
        return names;
    struct table seen = {0};
    struct strings kept = {0};
    for (size_t i = 0; i < names.count; i++) {
        if (!table_put(&seen, (void *)&names.items[i]))
            strings_add(&kept, arena, names.items[i]);
    }
    table_free(&seen, NULL);
    return kept;
}

struct targets targets_unique(const struct targets *targets, struct arena *arena)
{
    return (struct targets){unique(targets->ids, arena), unique(targets->groups, arena),
                            unique(targets->aliases, arena), targets->all};
}

static void warn_of_unknown(struct strings *warnings, const struct memberships *memberships,
                            const char *noun, struct strings names, struct arena *arena)
{
    STRINGS_FOR_EACH (name, unique(names, arena)) {
        if (!memberships_exists(memberships, name))
            strings_add(warnings, arena, arena_printf(arena, "there is no %s %s", noun, name));
    }
}

struct strings targets_warn_of_unknown(const struct core *core, const struct targets *targets,
                                       struct arena *arena)
{
    struct strings warnings = {0};
    warn_of_unknown(&warnings, core->groups, "group", targets->groups, arena);
    warn_of_unknown(&warnings, core->aliases, "alias", targets->aliases, arena);
    return warnings;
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
    struct targets named = targets_unique(targets, arena);
    expand_ids(&expansion, named.ids);
    STRINGS_FOR_EACH (group, named.groups)
        expand_ids(&expansion, memberships_members(core->groups, group, arena));
    STRINGS_FOR_EACH (alias, named.aliases)
        expand_ids(&expansion, memberships_members(core->aliases, alias, arena));
    name_set_take(&expansion.seen);
    return expansion.ids;
}

struct target_walk target_walk_begin(const struct targets *targets, struct arena *arena)
{
    return (struct target_walk){targets_unique(targets, arena), SIZE_MAX};
}

static void drop_first(struct strings *names)
{
    *names = (struct strings){names->items + 1, names->count - 1};
}

static const char *next_member(const struct memberships *memberships, struct strings *lists,
                               size_t *members_left)
{
    for (; lists->count; drop_first(lists), *members_left = SIZE_MAX) {
        const char *member = memberships_next(memberships, lists->items[0], members_left);
        if (member)
            return member;
    }
    return NULL;
}

const char *target_walk_next(struct target_walk *walk, const struct core *core)
{
    struct targets *left = &walk->left;
    if (left->ids.count) {
        const char *id = left->ids.items[0];
        drop_first(&left->ids);
        return id;
    }
    const char *member = next_member(core->groups, &left->groups, &walk->members_left);
    return member ? member : next_member(core->aliases, &left->aliases, &walk->members_left);
}

void targets_visit(const struct core *core, const struct targets *targets,
                   void (*visit)(void *arg, const char *id), void *arg)
{
    struct arena arena = {0};
    struct target_walk walk = target_walk_begin(targets, &arena);
    for (const char *id; (id = target_walk_next(&walk, core));)
        visit(arg, id);
    arena_free(&arena);
}

struct target_set {
    struct targets sorted;
};

static int compare_texts(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

void names_sort(struct strings list)
{
    if (list.count)
        qsort((void *)list.items, list.count, sizeof *list.items, compare_texts);
}

void targets_sort(struct targets *targets)
{
    names_sort(targets->ids);
    names_sort(targets->groups);
    names_sort(targets->aliases);
}

struct target_set *target_set_new(const struct targets *targets)
{
    if (!targets)
        return NULL;
    struct target_set *set = schema_clone(&targets_schema, targets);
    targets_sort(&set->sorted);
    return set;
}

const struct targets *target_set_targets(const struct target_set *set)
{
    static const struct targets nobody;
    return set ? &set->sorted : &nobody;
}

bool names_have(struct strings sorted, const char *name)
{
    return sorted.count && bsearch(&name, sorted.items, sorted.count, sizeof name, compare_texts);
}

static bool intersects(struct strings sorted, struct strings others)
{
    for (size_t i = 0; sorted.count && i < others.count; i++) {
        if (names_have(sorted, others.items[i]))
            return true;
    }
    return false;
}

struct target_set *target_set_over(const struct targets *targets)
{
    struct target_set *set = mem_alloc(sizeof *set + targets_count(targets) * sizeof(char *));
    set->sorted = *targets;
    const char **next = (const char **)(set + 1);
    struct strings *lists[] = {&set->sorted.ids, &set->sorted.groups, &set->sorted.aliases};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (size_t k = 0; k < lists[i]->count; k++)
            next[k] = lists[i]->items[k];
        qsort(next, lists[i]->count, sizeof *next, compare_texts);
        lists[i]->items = next;
        next += lists[i]->count;
    }
    return set;
}

static bool in_any(const struct memberships *memberships, struct strings sorted,
                   const struct person *person)
{
    for (size_t i = 0; sorted.count && i < person->id_count; i++) {
        if (intersects(sorted, memberships_holding(memberships, person->ids[i])))
            return true;
    }
    return false;
}

bool sorted_targets_hold(const struct core *core, const struct targets *sorted,
                         const struct person *person)
{
    return sorted->all || intersects(sorted->ids, person_ids(person)) ||
           in_any(core->groups, sorted->groups, person) ||
           in_any(core->aliases, sorted->aliases, person);
}

bool sorted_targets_overlap(const struct targets *sorted, const struct targets *others)
{
    return sorted->all || others->all || intersects(sorted->ids, others->ids) ||
           intersects(sorted->groups, others->groups) ||
           intersects(sorted->aliases, others->aliases);
}

bool target_set_holds(const struct core *core, const struct target_set *set,
                      const struct person *person)
{
    return set && sorted_targets_hold(core, &set->sorted, person);
}

static bool has_all(struct strings sorted, struct strings others)
{
    for (size_t i = 0; i < others.count; i++) {
        if (!names_have(sorted, others.items[i]))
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

void targets_audit(struct core *core, struct call *call, const char *action,
                   const struct targets *targets, const char *detail)
{
    size_t memberships = targets->groups.count + targets->aliases.count;
    size_t count = targets->ids.count + memberships;
    bool users_unnamed = count > AUDIT_MAX_TARGETS && memberships < AUDIT_MAX_TARGETS;
    if (users_unnamed)
        detail = arena_printf(&call->arena, "%zu targets%s%s", count, detail ? "; " : "",
                              detail ? detail : "");
    struct strings names = {0};
    const struct strings lists[] = {users_unnamed ? NOBODY : targets->ids, targets->groups,
                                    targets->aliases};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        STRINGS_FOR_EACH (name, lists[i])
            strings_add(&names, &call->arena, name);
    }
    if (targets->all || users_unnamed)
        strings_add(&names, &call->arena, AUDIT_EVERYONE);
    audit_note(core, call, action, names, detail);
}

static const struct field selection_fields[] = {
    {IDS_FIELD(struct selection, ids, "id")},
    {IDS_FIELD(struct selection, groups, "group")},
    {IDS_FIELD(struct selection, aliases, "alias")},
    {FIELD(struct selection, labels, "label", FIELD_TEXT), .list = true},
};
const struct schema selection_schema = {SCHEMA(struct selection, selection_fields)};

enum status selection_validate(const struct core *core, struct call *call,
                               const struct selection *input, struct selection *valid)
{
    enum status status = input_validate(core, call, &selection_schema, input, valid);
    if (status != STATUS_OK)
        return status;
    valid->aliases = unique(valid->aliases, &call->arena);
    valid->labels = unique(valid->labels, &call->arena);
    names_sort(valid->aliases);
    names_sort(valid->labels);
    return STATUS_OK;
}

bool selection_is_empty(const struct selection *selection)
{
    struct targets targets = selection_targets(selection);
    return targets_are_empty(&targets) && selection->labels.count == 0;
}

struct targets selection_targets(const struct selection *selection)
{
    return (struct targets){selection->ids, selection->groups, selection->aliases};
}

bool selection_has_label(const struct selection *selection, const char *initial, const char *label)
{
    return (initial && names_have(selection->labels, initial)) ||
           (label && names_have(selection->labels, label));
}

bool selection_names_location(const struct selection *selection, const struct location *location)
{
    return intersects(selection->aliases, location->aliases) ||
           selection_has_label(selection, location->initial_label, location->label);
}
