/* Whose locations a query asks for: all who match any one of the names. */
#pragma once

#include "base/schema.h"

struct selection {
    struct strings ids, groups, aliases;
    struct strings labels; /* initial or temporary */
};

/* Its fields are named as query parameters: id, group, alias, label. */
extern const struct schema selection_schema;

bool selection_is_empty(const struct selection *selection);
