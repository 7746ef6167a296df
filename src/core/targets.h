/* Whom something concerns. Groups and aliases stand for whoever is in them at the time. */
#pragma once

#include "base/schema.h"

struct targets {
    struct strings ids, groups, aliases;
    bool all;
};

extern const struct schema targets_schema;
