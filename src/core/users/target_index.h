/* Finds the items, such as subscriptions, whose targets hold a user. A zeroed index is ready. */
#pragma once

#include "base/multimap.h"
#include "core/users/targets.h"

struct target_index {
    struct multimap ids, groups, aliases, all;
};

/* Remove an item with the same targets that it was added with. */
void target_index_add(struct target_index *index, const struct targets *targets, void *item);
void target_index_remove(struct target_index *index, const struct targets *targets, void *item);

/* Visits an item once for each of its targets that holds the user. Do not change the index. */
void target_index_visit(const struct target_index *index, const struct core *core,
                        const struct person *person, void (*visit)(void *arg, void *item),
                        void *arg);

/* The same for the items that name one of these groups. */
void target_index_visit_groups(const struct target_index *index, struct strings groups,
                               void (*visit)(void *arg, void *item), void *arg);

void target_index_free(struct target_index *index);
