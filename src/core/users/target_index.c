#include "core/users/target_index.h"

#include "core/users/memberships.h"

static void change(struct target_index *index, const struct targets *targets, void *item,
                   void (*edit)(struct multimap *map, const char *key, const void *pointer))
{
    if (targets->all) {
        edit(&index->all, "", item);
        return;
    }
    struct arena arena = {0};
    struct targets named = targets_unique(targets, &arena);
    STRINGS_FOR_EACH (id, named.ids)
        edit(&index->ids, id, item);
    STRINGS_FOR_EACH (group, named.groups)
        edit(&index->groups, group, item);
    STRINGS_FOR_EACH (alias, named.aliases)
        edit(&index->aliases, alias, item);
    arena_free(&arena);
}

void target_index_add(struct target_index *index, const struct targets *targets, void *item)
{
    change(index, targets, item, multimap_add);
}

void target_index_remove(struct target_index *index, const struct targets *targets, void *item)
{
    change(index, targets, item, multimap_remove);
}

static void visit_under(const struct multimap *map, struct strings keys,
                        void (*visit)(void *arg, void *item), void *arg)
{
    STRINGS_FOR_EACH (key, keys) {
        struct pointers found = multimap_get(map, key);
        for (size_t i = 0; i < found.count; i++)
            visit(arg, found.items[i]);
    }
}

void target_index_visit(const struct target_index *index, const struct core *core,
                        const struct person *person, void (*visit)(void *arg, void *item),
                        void *arg)
{
    visit_under(&index->all, STRINGS(""), visit, arg);
    visit_under(&index->ids, person_ids(person), visit, arg);
    STRINGS_FOR_EACH (id, person_ids(person)) {
        if (index->groups.buckets.count)
            visit_under(&index->groups, memberships_holding(core->groups, id), visit, arg);
        if (index->aliases.buckets.count)
            visit_under(&index->aliases, memberships_holding(core->aliases, id), visit, arg);
    }
}

void target_index_visit_groups(const struct target_index *index, struct strings groups,
                               void (*visit)(void *arg, void *item), void *arg)
{
    visit_under(&index->groups, groups, visit, arg);
}

void target_index_free(struct target_index *index)
{
    multimap_free(&index->ids);
    multimap_free(&index->groups);
    multimap_free(&index->aliases);
    multimap_free(&index->all);
}
