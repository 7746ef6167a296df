/* What a client reports, and when (TS 24.379 F.3): the vocabulary of configurations. */
#pragma once

#include "base/schema.h"
#include "geo/shape.h"

enum report_item {
    REPORT_POSITION = 1 << 0,
    REPORT_VELOCITY = 1 << 1,
    REPORT_SERVING_CELL = 1 << 2,
    REPORT_NEIGHBOUR_CELLS = 1 << 3,
    REPORT_SERVING_NR_CELL = 1 << 4,
    REPORT_NEIGHBOUR_NR_CELLS = 1 << 5,
    REPORT_MBMS_SA = 1 << 6,
    REPORT_MBSFN_AREA = 1 << 7,
    REPORT_MBS_FSA = 1 << 8,
};

/*
 * The comments name the member of `struct trigger` that a type needs, or show a canonical `value`.
 */
enum trigger_type {
    TRIGGER_NONE,
    TRIGGER_PERIODIC, /* seconds */
    TRIGGER_DISTANCE, /* metres */
    TRIGGER_ADAPTIVE, /* adaptive, and optionally inactive */
    TRIGGER_CELL_CHANGE,
    TRIGGER_ENTER_CELL, /* "001010-0000123", or with nine digits for NR */
    TRIGGER_EXIT_CELL,
    TRIGGER_TRACKING_AREA_CHANGE,
    TRIGGER_ENTER_TRACKING_AREA, /* "001010-00A1" */
    TRIGGER_EXIT_TRACKING_AREA,
    TRIGGER_NR_TRACKING_AREA_CHANGE,
    TRIGGER_ENTER_NR_TRACKING_AREA, /* "00A1" or "0000A1" */
    TRIGGER_EXIT_NR_TRACKING_AREA,
    TRIGGER_PLMN_CHANGE,
    TRIGGER_ENTER_PLMN, /* "001010" */
    TRIGGER_EXIT_PLMN,
    TRIGGER_MBMS_SA_CHANGE,
    TRIGGER_ENTER_MBMS_SA, /* "0" to "65535" */
    TRIGGER_EXIT_MBMS_SA,
    TRIGGER_MBSFN_AREA_CHANGE,
    TRIGGER_ENTER_MBSFN_AREA, /* "0" to "255" */
    TRIGGER_EXIT_MBSFN_AREA,
    TRIGGER_MBS_FSA_CHANGE,
    TRIGGER_ENTER_MBS_FSA, /* "00AB12" */
    TRIGGER_EXIT_MBS_FSA,
    TRIGGER_AREA_CHANGE,
    TRIGGER_ENTER_AREA, /* area */
    TRIGGER_EXIT_AREA,
    TRIGGER_RAT_CHANGE,
    TRIGGER_LOG_ON,
    TRIGGER_GROUP_CALL,
    TRIGGER_PRIVATE_CALL,
    TRIGGER_CONFIGURATION_RECEIVED,
    TRIGGER_ALIAS_ACTIVATION,
    TRIGGER_ALIAS_DEACTIVATION,
    TRIGGER_TYPE_COUNT,
};

#define TRIGGER_BIT(type) ((uint64_t)1 << (type))

/* A circle or a polygon. Entry counts `margin` metres inside it, and exit as far outside. */
struct trigger_area {
    const struct geo_point *centre;
    double radius;
    struct ring corners;
    int64_t margin;
};

/* Whole seconds and metres. */
struct adaptive_rule {
    struct measure min_period, min_distance, persistence, additional_time;
};

struct trigger {
    const char *id; /* NULL: core gives it one */
    enum trigger_type type;
    int64_t seconds, metres;
    const char *value;
    const struct trigger_area *area;
    const struct adaptive_rule *adaptive;
    const struct adaptive_rule *inactive; /* the rule while in RRC_INACTIVE */
};

struct triggers {
    const struct trigger *items;
    size_t count;
};

struct reporting {
    unsigned report;      /* of enum report_item; in a configuration, none means the position */
    int64_t min_interval; /* seconds; may be 0 */
    struct triggers triggers;
};

extern const struct schema trigger_schema, reporting_schema;

/* NULL-terminated, as in JSON: in the order of the enum, and of the bits. */
extern const char *const trigger_type_names[], *const report_item_names[];

/*
 * The result of applying an Update. A new trigger replaces an old one with the same ID, or with the
 * same type and value.
 */
struct reporting reporting_updated(const struct reporting *old, const struct reporting *update,
                                   struct arena *arena);

/* The list must be empty, or have grown only by this function. */
void triggers_append(struct triggers *triggers, const struct trigger *trigger, struct arena *arena);

/* For the rest of core. */

/* Completes schema_validate, in place: checks each trigger against its type, and gives it an ID. */
enum status reporting_validate(struct reporting *reporting, struct validation *validation);

/* `wish`, with a number after it if one of the triggers has that ID already. */
const char *triggers_free_id(struct triggers triggers, const char *wish, struct arena *arena);

/* The caller frees *shape. */
enum status trigger_area_shape(struct shape **shape, const struct trigger_area *area,
                               struct fault *fault);
