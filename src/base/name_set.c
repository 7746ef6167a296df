#include "base/name_set.h"

bool name_set_add(struct name_set *set, struct arena *arena, const char *name)
{
    if (table_get(&set->index, name))
        return false;
    name = arena_strdup(arena, name);
    table_put(&set->index, arena_memdup(arena, &name, sizeof name));
    strings_add(&set->names, arena, name);
    return true;
}

struct strings name_set_take(struct name_set *set)
{
    struct strings names = set->names;
    table_free(&set->index, NULL);
    set->names = (struct strings){0};
    return names;
}
