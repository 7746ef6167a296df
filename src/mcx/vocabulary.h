/* Which elements of a Configuration (TS 24.379 F.3) stand for core's triggers and report items. */
#pragma once

#include "core/clients/reporting_criteria.h"

/* What a criterion's element holds. */
enum criterion_content {
    CONTENT_NONE,
    CONTENT_SECONDS,
    CONTENT_METRES,
    CONTENT_TEXT, /* the trigger's value as it is */
    CONTENT_ECGI,
    CONTENT_NCGI,
    CONTENT_TAI,
    CONTENT_AREA,
    CONTENT_ADAPTIVE,
};

/* Where in its parent the schema has room for an element. */
enum placement { PLACED_DIRECTLY, PLACED_ONCE_THEN_IN_EXTENSION, PLACED_IN_EXTENSION };

struct criterion_group {
    const char *name; /* NULL for the service's signalling events */
    enum placement placement;
};

struct criterion {
    enum trigger_type type;
    enum criterion_content content;
    const char *name;
    const struct criterion_group *group; /* or NULL */
    enum placement placement;
};

/* In the schema's order. The last has no name. */
extern const struct criterion criteria[];

/* The schema demands this one even when it is empty. */
extern const struct criterion_group area_criteria;

struct wanted_item {
    const char *name;
    enum report_item item;
    enum placement placement;
};

/* In the schema's order. The last has no name. */
extern const struct wanted_item wanted_items[];

/* The children of an adaptive trigger, in the schema's order. */
struct adaptive_term {
    const char *name;
    size_t offset; /* in a struct adaptive_rule */
    bool inactive; /* of the rule for RRC_INACTIVE */
    bool has_id;   /* it needs a TriggerId; the others may not be 0 */
};

enum { ADAPTIVE_TERM_COUNT = 8 };
extern const struct adaptive_term adaptive_terms[ADAPTIVE_TERM_COUNT];
