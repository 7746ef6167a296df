#include "lms-sim/orders_xml.h"

#include "geo/gad.h"
#include "lms-sim/cells.h"
#include "lms-sim/digits.h"

#include <string.h>

enum { MAX_AMOUNT = INT32_MAX, MAX_ANGLE_CODE = 255, PLMN_DIGITS = sizeof CELLS_PLMN - 1 };

struct reading {
    struct mcx_reading base;
    struct instructions *found;
    struct orders *orders;

    /* What is being filled. */
    struct regime *regime;
    struct zone *zone;
    struct geo_point *point;
};

static struct reading *reading_of(struct mcx_reading *base)
{
    return CONTAINER_OF(base, struct reading, base);
}

static bool read_within(struct span text, int64_t min, int64_t max, int64_t *value)
{
    return span_to_int(text, value) && *value >= min && *value <= max;
}

static const char *read_scaled(double *value, struct span text, int64_t max, double scale)
{
    int64_t code = 0;
    if (!read_within(text, 0, max, &code))
        return "is not a number in its range";
    *value = (double)code * scale;
    return NULL;
}

/* Areas. */

static const char *on_latitude(struct mcx_reading *base, struct span text)
{
    int64_t code = 0;
    bool good =
        span_to_int(text, &code) && gad_latitude_decode(code, &reading_of(base)->point->lat);
    return good ? NULL : "is not a coded latitude";
}

static const char *on_longitude(struct mcx_reading *base, struct span text)
{
    int64_t code = 0;
    bool good =
        span_to_int(text, &code) && gad_longitude_decode(code, &reading_of(base)->point->lon);
    return good ? NULL : "is not a coded longitude";
}

static void on_corner(struct mcx_reading *base, const struct xml_element *element)
{
    static const struct mcx_rule rules[] = {
        {MCX_NAME("latitude"), .value = on_latitude, .wrapper = "threebytes"},
        {MCX_NAME("longitude"), .value = on_longitude, .wrapper = "threebytes"},
        {{0}},
    };
    struct reading *reading = reading_of(base);
    if (reading->zone->corner_count == ZONE_MAX_CORNERS) {
        mcx_reading_lose(base, element, "is one too many");
        return;
    }
    reading->point = &reading->zone->corners[reading->zone->corner_count++];
    mcx_read(base, element, rules);
}

static void on_center(struct mcx_reading *base, const struct xml_element *element)
{
    reading_of(base)->zone->kind = ZONE_SECTOR;
    on_corner(base, element);
}

/* Implementations differ on arcs. This takes metres for the radius, and TS 23.032's angles. */
static const char *on_radius(struct mcx_reading *base, struct span text)
{
    return read_scaled(&reading_of(base)->zone->radius, text, MAX_AMOUNT, 1);
}

static const char *on_offset_angle(struct mcx_reading *base, struct span text)
{
    return read_scaled(&reading_of(base)->zone->first_bearing, text, MAX_ANGLE_CODE, 2);
}

static const char *on_included_angle(struct mcx_reading *base, struct span text)
{
    struct zone *zone = reading_of(base)->zone;
    const char *problem = read_scaled(&zone->width, text, MAX_ANGLE_CODE, 2);
    zone->width += 2;
    return problem;
}

static const char *on_inner_border(struct mcx_reading *base, struct span text)
{
    return read_scaled(&reading_of(base)->zone->inner_border, text, INT8_MAX, 1);
}

static const char *on_outer_border(struct mcx_reading *base, struct span text)
{
    return read_scaled(&reading_of(base)->zone->outer_border, text, INT8_MAX, 1);
}

static const struct mcx_rule area_rules[] = {
    {MCX_NAME("GeographicalArea")},
    {MCX_NAME("PolygonArea")},
    {MCX_NAME("Corner"), .element = on_corner},
    {MCX_NAME("EllipsoidArcArea")},
    {MCX_NAME("Center"), .element = on_center},
    {MCX_NAME("Radius"), .value = on_radius},
    {MCX_NAME("OffsetAngle"), .value = on_offset_angle},
    {MCX_NAME("IncludedAngle"), .value = on_included_angle},
    {MCX_NAME("InnerBorderWidth"), .value = on_inner_border},
    {MCX_NAME("OuterBorderWidth"), .value = on_outer_border},
    {{0}},
};

/* Triggers. */

static bool read_amount(struct reading *reading UNUSED, const struct xml_element *element,
                        struct trigger *trigger)
{
    return read_within(element->text, 1, MAX_AMOUNT, &trigger->amount);
}

static struct zone *add_zone(struct reading *reading, struct trigger *trigger, enum zone_kind kind)
{
    trigger->zone = reading->zone = arena_alloc(reading->base.arena, sizeof *reading->zone);
    reading->zone->kind = kind;
    return reading->zone;
}

/* One of another network gets a code that is never met. */
static bool read_network_code(struct zone *zone, struct span text, size_t bits)
{
    uint64_t code = 0;
    text = span_trim(text);
    if (text.length != PLMN_DIGITS + bits || !digits_get(text.data + PLMN_DIGITS, bits, 2, &code))
        return false;
    zone->code = memcmp(text.data, CELLS_PLMN, PLMN_DIGITS) == 0 ? (uint32_t)code : UINT32_MAX;
    return true;
}

static bool read_cell(struct reading *reading, const struct xml_element *element,
                      struct trigger *trigger)
{
    return read_network_code(add_zone(reading, trigger, ZONE_CELL), element->text, CELL_BITS);
}

static bool read_tracking_area(struct reading *reading, const struct xml_element *element,
                               struct trigger *trigger)
{
    return read_network_code(add_zone(reading, trigger, ZONE_TRACKING_AREA), element->text,
                             TRACKING_AREA_BITS);
}

static bool read_area(struct reading *reading, const struct xml_element *element,
                      struct trigger *trigger)
{
    const struct zone *zone = add_zone(reading, trigger, ZONE_POLYGON);
    mcx_read(&reading->base, element, area_rules);
    return zone->kind == ZONE_SECTOR ? zone->corner_count == 1 : zone->corner_count >= 3;
}

static const struct criterion {
    const char *name;
    enum trigger_type type;
    bool (*read)(struct reading *reading, const struct xml_element *element,
                 struct trigger *trigger);
} criteria[] = {
    {"PeriodicReport", TRIGGER_PERIODIC, read_amount},
    {"TravelledDistance", TRIGGER_DISTANCE, read_amount},
    {"AnyCellChange", TRIGGER_CELL_CHANGE},
    {"EnterSpecificCell", TRIGGER_ENTER, read_cell},
    {"ExitSpecificCell", TRIGGER_EXIT, read_cell},
    {"AnyTrackingAreaChange", TRIGGER_TRACKING_AREA_CHANGE},
    {"EnterSpecificTrackingArea", TRIGGER_ENTER, read_tracking_area},
    {"ExitSpecificTrackingArea", TRIGGER_EXIT, read_tracking_area},
    {"EnterSpecificAreaType", TRIGGER_ENTER, read_area},
    {"ExitSpecificAreaType", TRIGGER_EXIT, read_area},
    {"LocationConfigurationReceived", TRIGGER_CONFIGURED},
};

static void add_trigger(struct reading *reading, const struct xml_element *element,
                        const struct criterion *criterion)
{
    const struct span id = xml_attribute(element, "TriggerId");
    struct trigger trigger = {.type = criterion->type};
    if (!id.length || (criterion->read && !criterion->read(reading, element, &trigger))) {
        mcx_reading_lose(&reading->base, element, id.length ? "is not valid" : "has no TriggerId");
        return;
    }
    trigger.id = mcx_reading_keep(&reading->base, id);
    struct triggers *triggers = &reading->regime->triggers;
    struct trigger *items =
        arena_extend(reading->base.arena, triggers->items, triggers->count, sizeof trigger);
    items[triggers->count++] = trigger;
    triggers->items = items;
}

/* A criterion's name says what it is, whichever group it stands in. */
static void read_criteria(struct reading *reading, const struct xml_element *parent)
{
    XML_FOR_EACH (child, parent) {
        const struct criterion *criterion = criteria;
        while (criterion < criteria + COUNT_OF(criteria) &&
               !mcx_document_names(reading->base.document, child, criterion->name))
            criterion++;
        if (criterion < criteria + COUNT_OF(criteria))
            add_trigger(reading, child, criterion);
        else
            read_criteria(reading, child);
    }
}

/* What to report. */

static void on_position(struct mcx_reading *base, const struct xml_element *element UNUSED)
{
    reading_of(base)->regime->contents |= CONTENT_POSITION;
}

static void on_velocity(struct mcx_reading *base, const struct xml_element *element UNUSED)
{
    reading_of(base)->regime->contents |= CONTENT_VELOCITY;
}

static void on_serving_cell(struct mcx_reading *base, const struct xml_element *element UNUSED)
{
    reading_of(base)->regime->contents |= CONTENT_SERVING_CELL;
}

static void on_neighbour(struct mcx_reading *base, const struct xml_element *element UNUSED)
{
    reading_of(base)->regime->neighbours++;
}

static const char *on_interval(struct mcx_reading *base, struct span text)
{
    int64_t seconds = 0;
    if (!read_within(text, 1, MAX_AMOUNT, &seconds))
        return "is not a positive number";
    reading_of(base)->regime->min_interval = seconds * SECOND;
    return NULL;
}

static const struct mcx_rule wanted_rules[] = {
    {MCX_NAME("GeographicalCoordinate"), .element = on_position},
    {MCX_NAME("GeographicalCordinate"), .element = on_position},
    {MCX_NAME("R_BearingAndSpeed"), .element = on_velocity},
    {MCX_NAME("ServingEcgi"), .element = on_serving_cell},
    {MCX_NAME("NeighbouringEcgi"), .element = on_neighbour},
    {MCX_NAME("minimumIntervalLength"), .value = on_interval},
    {{0}},
};

/* The document. */

/* The name of each part of a configuration says which regime it is for. */
static struct reading *enter_part(struct mcx_reading *base, const struct xml_element *element)
{
    struct reading *reading = reading_of(base);
    struct span start = {element->name.data, MIN_OF(element->name.length, strlen("Emergency"))};
    bool emergency = span_equals_nocase(start, "Emergency");
    reading->regime = emergency ? &reading->orders->emergency : &reading->orders->normal;
    return reading;
}

static void on_wanted(struct mcx_reading *base, const struct xml_element *element)
{
    mcx_read(&enter_part(base, element)->base, element, wanted_rules);
}

static void on_criteria(struct mcx_reading *base, const struct xml_element *element)
{
    read_criteria(enter_part(base, element), element);
}

static void on_configuration(struct mcx_reading *base, const struct xml_element *element)
{
    static const struct mcx_rule rules[] = {
        {MCX_NAME("NonEmergencyLocationInformation"), .element = on_wanted},
        {MCX_NAME("EmergencyLocationInformation"), .element = on_wanted},
        {MCX_NAME("TriggeringCriteria"), .element = on_criteria},
        {MCX_NAME("EmergencyTriggeringCriteria"), .element = on_criteria},
        {{0}},
    };
    struct reading *reading = reading_of(base);
    if (reading->orders) {
        mcx_reading_lose(base, element, "is given twice");
        return;
    }
    reading->found->orders = reading->orders = arena_alloc(base->arena, sizeof *reading->orders);
    reading->found->update = span_equals_nocase(xml_attribute(element, "ConfigScope"), "Update");
    mcx_read(base, element, rules);
}

static void on_request(struct mcx_reading *base, const struct xml_element *element)
{
    const struct span id = xml_attribute(element, "RequestId");
    if (id.length)
        strings_add(&reading_of(base)->found->request_ids, base->arena, mcx_reading_keep(base, id));
    else
        mcx_reading_lose(base, element, "has no RequestId");
}

enum status orders_xml_read(struct instructions *instructions, const struct mcx_document *document,
                            struct fault *fault)
{
    static const struct mcx_rule rules[] = {
        {MCX_NAME("Configuration"), .element = on_configuration},
        {MCX_NAME("Request"), .element = on_request},
        {{0}},
    };
    *instructions = (struct instructions){0};
    struct reading reading = {{document, document->reader->arena}, instructions};
    mcx_read(&reading.base, document->root, rules);
    if (reading.base.losses.count)
        return fault_set(fault, STATUS_INVALID, NULL, "%s", reading.base.losses.cause);
    return STATUS_OK;
}
