#include "core/clients/reporting_criteria.h"

#include "core/location_schema.h"

#include <ctype.h>
#include <string.h>

enum { MOST_TRIGGERS = 64, LONGEST_SECONDS = 31 * 24 * 3600, LONGEST_METRES = 40000000 };
enum { WIDEST_MARGIN = 127 }; /* the border widths of TS 24.379 F.3 */

const char *const report_item_names[] = {
    "position",         "velocity", "servingCell", "neighbourCells", "servingNrCell",
    "neighbourNrCells", "mbmsSa",   "mbsfnArea",   "mbsFsa",         NULL};

/* clang-format off */
const char *const trigger_type_names[] = {
    "", "periodic", "distance", "adaptive",
    "cellChange", "enterCell", "exitCell",
    "trackingAreaChange", "enterTrackingArea", "exitTrackingArea",
    "nrTrackingAreaChange", "enterNrTrackingArea", "exitNrTrackingArea",
    "plmnChange", "enterPlmn", "exitPlmn",
    "mbmsSaChange", "enterMbmsSa", "exitMbmsSa",
    "mbsfnAreaChange", "enterMbsfnArea", "exitMbsfnArea",
    "mbsFsaChange", "enterMbsFsa", "exitMbsFsa",
    "areaChange", "enterArea", "exitArea",
    "ratChange", "logOn", "groupCall", "privateCall", "configurationReceived",
    "aliasActivation", "aliasDeactivation", NULL};
/* clang-format on */
_Static_assert(COUNT_OF(trigger_type_names) == TRIGGER_TYPE_COUNT + 1, "a name for each type");

#define COORDINATE(member, name, most)                 \
    FIELD(struct geo_point, member, name, FIELD_REAL), \
        .required = true, .decimals = 7, .always = true, .min = -(most), .max = (most)

static const struct field point_fields[] = {
    {COORDINATE(lat, "lat", 90)},
    {COORDINATE(lon, "lon", 180)},
};
static const struct schema point_schema = {SCHEMA(struct geo_point, point_fields)};

static const struct field area_fields[] = {
    {FIELD(struct trigger_area, centre, "centre", FIELD_POINTER), .schema = &point_schema},
    {FIELD(struct trigger_area, radius, "radius", FIELD_REAL), .decimals = 2,
     .max = SHAPE_MAX_RADIUS},
    {FIELD(struct trigger_area, corners, "corners", FIELD_OBJECT), .schema = &point_schema,
     .list = true, .max_items = OUTLINE_MAX_CORNERS + 1},
    {FIELD(struct trigger_area, margin, "margin", FIELD_INT), .max = WIDEST_MARGIN},
};
static const struct schema area_schema = {SCHEMA(struct trigger_area, area_fields)};

#define ADAPTIVE(member, name) FIELD(struct adaptive_rule, member, name, FIELD_MEASURE)

static const struct field adaptive_fields[] = {
    {ADAPTIVE(min_period, "minPeriod"), .max = LONGEST_SECONDS},
    {ADAPTIVE(min_distance, "minDistance"), .max = LONGEST_METRES},
    {ADAPTIVE(persistence, "persistence"), .max = LONGEST_SECONDS},
    {ADAPTIVE(additional_time, "additionalTime"), .max = LONGEST_SECONDS},
};
static const struct schema adaptive_schema = {SCHEMA(struct adaptive_rule, adaptive_fields)};

#define TRIGGER(member, name, type) FIELD(struct trigger, member, name, type)

static const char *printable_canonicalise(UNUSED struct arena *arena, const char **text)
{
    for (const char *c = *text; *c; c++) {
        if ((unsigned char)*c < ' ')
            return "must not contain control characters";
    }
    return NULL;
}

/* The fields from FIRST_PARAMETER on each belong to some types only. */
enum { FIRST_PARAMETER = 2 };
static const struct field trigger_fields[] = {
    {TRIGGER(id, "id", FIELD_TEXT), .canonicalise = printable_canonicalise},
    {TRIGGER(type, "type", FIELD_ENUM), .names = trigger_type_names, .required = true},
    {TRIGGER(seconds, "seconds", FIELD_INT), .min = 1, .max = LONGEST_SECONDS},
    {TRIGGER(metres, "metres", FIELD_INT), .min = 1, .max = LONGEST_METRES},
    {TRIGGER(value, "value", FIELD_TEXT)},
    {TRIGGER(area, "area", FIELD_POINTER), .schema = &area_schema},
    {TRIGGER(adaptive, "adaptive", FIELD_POINTER), .schema = &adaptive_schema},
    {TRIGGER(inactive, "inactive", FIELD_POINTER), .schema = &adaptive_schema},
};
const struct schema trigger_schema = {SCHEMA(struct trigger, trigger_fields)};

static const struct field reporting_fields[] = {
    {FIELD(struct reporting, report, "report", FIELD_FLAGS), .names = report_item_names},
    {FIELD(struct reporting, min_interval, "minInterval", FIELD_INT), .max = LONGEST_SECONDS},
    {FIELD(struct reporting, triggers, "triggers", FIELD_OBJECT), .schema = &trigger_schema,
     .list = true, .max_items = MOST_TRIGGERS},
};
const struct schema reporting_schema = {SCHEMA(struct reporting, reporting_fields)};

/* Each of these gives the canonical form of a value, or NULL. */

static const char *plmn_of(struct arena *arena, struct span text)
{
    if (strspn(text.data, "0123456789") != text.length || (text.length != 5 && text.length != 6))
        return NULL;
    return arena_printf(arena, "%.3s%s%.*s", text.data, text.length == 5 ? "0" : "",
                        (int)text.length - 3, text.data + 3);
}

static const char *hex_of(struct arena *arena, const char *text, size_t digits)
{
    if (strlen(text) != digits || strspn(text, "0123456789abcdefABCDEF") != digits)
        return NULL;
    char *upper = arena_strdup(arena, text);
    for (size_t i = 0; i < digits; i++)
        upper[i] = (char)toupper((unsigned char)upper[i]);
    return upper;
}

static const char *number_of(struct arena *arena, const char *text, int most)
{
    int64_t number;
    bool good = span_to_int(span_of(text), &number) && number >= 0 && number <= most;
    return good ? arena_printf(arena, "%d", (int)number) : NULL;
}

static const char *plmn_canonicalise(struct arena *arena, const char **value)
{
    *value = plmn_of(arena, span_of(*value));
    return *value ? NULL : "must be like 001010";
}

static const char *tracking_area_canonicalise(struct arena *arena, const char **value)
{
    struct span rest = span_of(*value);
    const char *plmn = plmn_of(arena, span_cut(&rest, '-'));
    const char *code = rest.length ? hex_of(arena, rest.data, 4) : NULL;
    if (!plmn || !code)
        return "must be like 001010-00A1";
    *value = arena_printf(arena, "%s-%s", plmn, code);
    return NULL;
}

static const char *nr_tracking_area_canonicalise(struct arena *arena, const char **value)
{
    *value = hex_of(arena, *value, strlen(*value) == 4 ? 4 : 6);
    return *value ? NULL : "must be four or six hex digits";
}

static const char *mbms_sa_canonicalise(struct arena *arena, const char **value)
{
    *value = number_of(arena, *value, 65535);
    return *value ? NULL : "must be between 0 and 65535";
}

static const char *mbsfn_area_canonicalise(struct arena *arena, const char **value)
{
    *value = number_of(arena, *value, 255);
    return *value ? NULL : "must be between 0 and 255";
}

#define ENTER_AND_EXIT(place, ...) \
    [TRIGGER_ENTER_##place] = {__VA_ARGS__}, [TRIGGER_EXIT_##place] = {__VA_ARGS__}

static const struct parameters {
    const char *required;
    const char *(*canonicalise)(struct arena *arena, const char **value);
    const char *optional;
} parameters_of[TRIGGER_TYPE_COUNT] = {
    [TRIGGER_PERIODIC] = {"seconds"},
    [TRIGGER_DISTANCE] = {"metres"},
    [TRIGGER_ADAPTIVE] = {"adaptive", .optional = "inactive"},
    ENTER_AND_EXIT(CELL, "value", cell_canonicalise),
    ENTER_AND_EXIT(TRACKING_AREA, "value", tracking_area_canonicalise),
    ENTER_AND_EXIT(NR_TRACKING_AREA, "value", nr_tracking_area_canonicalise),
    ENTER_AND_EXIT(PLMN, "value", plmn_canonicalise),
    ENTER_AND_EXIT(MBMS_SA, "value", mbms_sa_canonicalise),
    ENTER_AND_EXIT(MBSFN_AREA, "value", mbsfn_area_canonicalise),
    ENTER_AND_EXIT(MBS_FSA, "value", mbs_fsa_canonicalise),
    ENTER_AND_EXIT(AREA, "area"),
};

enum status trigger_area_shape(struct shape **shape, const struct trigger_area *area,
                               struct fault *fault)
{
    *shape = NULL;
    if ((area->centre != NULL) == (area->corners.count > 0) || (!area->centre && area->radius > 0))
        return fault_set(fault, STATUS_INVALID, NULL, "needs a centre and a radius, or corners");
    if (area->centre)
        return shape_new_circle(shape, *area->centre, area->radius, fault);
    struct fault cause;
    if (shape_new_polygon(shape, &area->corners, 1, OUTLINE_MAX_CORNERS + 1, &cause) != STATUS_OK)
        return fault_set(fault, STATUS_INVALID, "corners", "%s", cause.text);
    return STATUS_OK;
}

static enum status validate_area(const struct trigger_area *area, struct fault *fault)
{
    struct shape *shape;
    enum status status = trigger_area_shape(&shape, area, fault);
    if (status == STATUS_OK && !area->centre && !shape_outline(shape).exact)
        status = fault_set(fault, STATUS_INVALID, "corners", "a client can take at most %d",
                           OUTLINE_MAX_CORNERS);
    shape_free(shape);
    if (status != STATUS_OK)
        fault_within(fault, "area");
    return status;
}

static enum status validate_trigger(struct trigger *trigger, struct validation *validation)
{
    const struct parameters *parameters = &parameters_of[trigger->type];
    const char *type = trigger_type_names[trigger->type];
    for (size_t i = FIRST_PARAMETER; i < COUNT_OF(trigger_fields); i++) {
        const struct field *field = &trigger_fields[i];
        bool absent = field_is_absent(field, (char *)trigger + field->offset);
        bool required = text_equals(field->name, parameters->required);
        if (absent && required)
            return fault_set(validation->fault, STATUS_INVALID, field->name, "%s for the type %s",
                             field->type == FIELD_INT ? "must be at least 1" : "is required", type);
        if (!absent && !required && !text_equals(field->name, parameters->optional))
            return fault_set(validation->fault, STATUS_INVALID, field->name,
                             "has no meaning for the type %s", type);
    }
    const char *complaint = parameters->canonicalise
                                ? parameters->canonicalise(validation->arena, &trigger->value)
                                : NULL;
    if (complaint)
        return fault_set(validation->fault, STATUS_INVALID, "value", "%s", complaint);
    return trigger->area ? validate_area(trigger->area, validation->fault) : STATUS_OK;
}

static bool triggers_have_id(struct triggers triggers, const char *id)
{
    for (size_t i = 0; i < triggers.count; i++) {
        if (text_equals(triggers.items[i].id, id))
            return true;
    }
    return false;
}

const char *triggers_free_id(struct triggers triggers, const char *wish, struct arena *arena)
{
    const char *id = wish;
    /* Suffixes mostly stand in their order, so that one pass skips them all. */
    for (unsigned suffix = 2; triggers_have_id(triggers, id);) {
        for (size_t i = 0; i < triggers.count; i++) {
            if (text_equals(triggers.items[i].id, id))
                id = arena_printf(arena, "%s-%u", wish, suffix++);
        }
    }
    return id;
}

enum status reporting_validate(struct reporting *reporting, struct validation *validation)
{
    for (size_t i = 0; i < reporting->triggers.count; i++) {
        struct trigger *trigger = (struct trigger *)&reporting->triggers.items[i];
        if (validate_trigger(trigger, validation) != STATUS_OK) {
            fault_within(validation->fault, "triggers[%zu]", i);
            return STATUS_INVALID;
        }
        if (!trigger->id)
            trigger->id = triggers_free_id(reporting->triggers, trigger_type_names[trigger->type],
                                           validation->arena);
    }
    return STATUS_OK;
}

void triggers_append(struct triggers *triggers, const struct trigger *trigger, struct arena *arena)
{
    struct trigger *items = arena_extend(arena, triggers->items, triggers->count, sizeof *items);
    items[triggers->count++] = *trigger;
    triggers->items = items;
}

/* An area trigger is replaced only by its ID, since areas have no value to compare. */
static bool is_replaced(const struct trigger *old, struct triggers added)
{
    for (size_t i = 0; i < added.count; i++) {
        const struct trigger *trigger = &added.items[i];
        if (text_equals(trigger->id, old->id) ||
            (trigger->type == old->type && !old->area && text_equals(trigger->value, old->value)))
            return true;
    }
    return false;
}

struct reporting reporting_updated(const struct reporting *old, const struct reporting *update,
                                   struct arena *arena)
{
    struct triggers all = {0};
    for (size_t i = 0; i < old->triggers.count; i++) {
        if (!is_replaced(&old->triggers.items[i], update->triggers))
            triggers_append(&all, &old->triggers.items[i], arena);
    }
    for (size_t i = 0; i < update->triggers.count; i++)
        triggers_append(&all, &update->triggers.items[i], arena);
    return (struct reporting){old->report | update->report,
                              update->min_interval ? update->min_interval : old->min_interval, all};
}
