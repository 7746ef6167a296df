/* Texts, each of them once. A zeroed set is ready for use. */
#pragma once

#include "base/table.h"
#include "base/text.h"

struct name_set {
    struct strings names; /* in the order of their coming */
    struct table index;
};

/* Copies a new name into `arena`. False if the set has it already. */
bool name_set_add(struct name_set *set, struct arena *arena, const char *name);

/* Empties the set. The names that it returns last as long as the arena. */
struct strings name_set_take(struct name_set *set);
