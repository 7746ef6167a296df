/* Whose locations a query asks for: all who match any one of the names. */
#pragma once

#include "core/targets.h"
#include "store/location.h"

struct selection {
    struct strings ids, groups, aliases;
    struct strings labels; /* initial or temporary */
};

/* Its fields are named as query parameters: id, group, alias, label. */
extern const struct schema selection_schema;

bool selection_is_empty(const struct selection *selection);

/* All but the labels. */
struct targets selection_targets(const struct selection *selection);

/* Either label may be NULL. */
bool selection_has_label(const struct selection *selection, const char *initial, const char *label);

/* Whether a location carries one of the selection's labels or aliases. */
bool selection_names_location(const struct selection *selection, const struct location *location);
