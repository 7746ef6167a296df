#include "mcx/configuration_reader.h"

#include "mcx/cell.h"
#include "mcx/report_reader.h"
#include "mcx/vocabulary.h"

struct configuration_reading {
    struct mcx_reading base;
    struct client_configuration *configuration;
};

enum { FULL_CIRCLE = 360, DEGREES_A_STEP = 2 };

struct area_reading {
    struct mcx_reading base;
    struct trigger_area *area;
    int64_t radius, offset_angle, included_angle, inner_border, outer_border;
};

static struct area_reading *self_of(struct mcx_reading *reading)
{
    return CONTAINER_OF(reading, struct area_reading, base);
}

static void add_corner(struct ring *ring, struct arena *arena, struct geo_point corner)
{
    struct geo_point *items = arena_extend(arena, ring->items, ring->count, sizeof *items);
    items[ring->count++] = corner;
    ring->items = items;
}

static void read_corner(struct mcx_reading *reading, const struct xml_element *element)
{
    add_corner(&self_of(reading)->area->corners, reading->arena, mcx_point_read(reading, element));
}

static void read_centre(struct mcx_reading *reading, const struct xml_element *element)
{
    struct geo_point centre = mcx_point_read(reading, element);
    self_of(reading)->area->centre = arena_memdup(reading->arena, &centre, sizeof centre);
}

static const char *read_up_to(int64_t *value, struct span text, int64_t most)
{
    int64_t number;
    if (!span_to_int(text, &number) || number < 0 || number > most)
        return "is not a whole number in its range";
    *value = number;
    return NULL;
}

static const char *read_radius(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->radius, text, (int64_t)SHAPE_MAX_RADIUS);
}

static const char *read_offset_angle(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->offset_angle, text, UINT8_MAX);
}

static const char *read_included_angle(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->included_angle, text, UINT8_MAX);
}

static const char *read_inner_border(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->inner_border, text, INT8_MAX);
}

static const char *read_outer_border(struct mcx_reading *reading, struct span text)
{
    return read_up_to(&self_of(reading)->outer_border, text, INT8_MAX);
}

static const struct mcx_rule area_rules[] = {
    {MCX_NAME("GeographicalArea")},
    {MCX_NAME("PolygonArea")},
    {MCX_NAME("Corner"), .element = read_corner},
    {MCX_NAME("EllipsoidArcArea")},
    {MCX_NAME("Center"), .element = read_centre},
    {MCX_NAME("Radius"), .value = read_radius},
    {MCX_NAME("OffsetAngle"), .value = read_offset_angle},
    {MCX_NAME("IncludedAngle"), .value = read_included_angle},
    {MCX_NAME("InnerBorderWidth"), .value = read_inner_border},
    {MCX_NAME("OuterBorderWidth"), .value = read_outer_border},
    {.name = {0}},
};

/* Core knows circles and polygons, so an arc of less than a circle becomes a polygon. */
static void shape_arc(const struct area_reading *self)
{
    struct trigger_area *area = self->area;
    double first = (double)(self->offset_angle * DEGREES_A_STEP),
           width = (double)((self->included_angle + 1) * DEGREES_A_STEP);
    if (width >= FULL_CIRCLE || area->corners.count) {
        area->radius = (double)self->radius;
        return;
    }
    const int on_arc = OUTLINE_MAX_CORNERS - 1;
    add_corner(&area->corners, self->base.arena, *area->centre);
    for (int i = 0; i < on_arc; i++)
        add_corner(
            &area->corners, self->base.arena,
            geo_destination(*area->centre, first + width * i / (on_arc - 1), (double)self->radius));
    area->centre = NULL;
}

/* A GeographicalArea (TS 24.379 F.3). Its margin is the inner border to enter, else the outer. */
static const struct trigger_area *read_area(struct mcx_reading *reading,
                                            const struct xml_element *element, bool to_enter)
{
    struct area_reading self = {
        .base = {reading->document, reading->arena},
        .area = arena_alloc(reading->arena, sizeof *self.area),
        .included_angle = UINT8_MAX,
    };
    mcx_read(&self.base, element, area_rules);
    mcx_losses_add(&reading->losses, self.base.losses);
    self.area->margin = to_enter ? self.inner_border : self.outer_border;
    if (self.area->centre)
        shape_arc(&self);
    return self.area;
}

static struct client_configuration *configuration_of(struct mcx_reading *reading)
{
    return CONTAINER_OF(reading, struct configuration_reading, base)->configuration;
}

static int64_t read_amount(struct mcx_reading *reading, const struct xml_element *element)
{
    int64_t amount;
    if (span_to_int(element->text, &amount) && amount >= 0)
        return amount;
    mcx_reading_lose(reading, element, "is not a whole number from 0 up");
    return 0;
}

static const char *read_bits(struct mcx_reading *reading, const struct xml_element *element,
                             enum cell_kind kind)
{
    const char *value = cell_from_bits(kind, span_trim(element->text), reading->arena);
    if (!value)
        mcx_reading_lose(reading, element,
                         arena_printf(reading->arena, "is not 6 digits and %d bits", (int)kind));
    return value;
}

static void read_adaptive(struct mcx_reading *reading, const struct xml_element *element,
                          struct trigger *trigger)
{
    struct adaptive_rule *rules = arena_alloc(reading->arena, 2 * sizeof *rules);
    trigger->adaptive = &rules[0];
    XML_FOR_EACH (child, element) {
        for (size_t i = 0; i < ADAPTIVE_TERM_COUNT; i++) {
            const struct adaptive_term *term = &adaptive_terms[i];
            if (!mcx_document_names(reading->document, child, term->name))
                continue;
            struct measure *measure = (void *)((char *)&rules[term->inactive] + term->offset);
            *measure = MEASURE((double)read_amount(reading, child));
            if (term->inactive)
                trigger->inactive = &rules[1];
        }
    }
}

static struct trigger read_trigger(struct mcx_reading *reading, const struct xml_element *element,
                                   const struct criterion *criterion)
{
    struct span id = xml_attribute(element, "TriggerId");
    struct trigger trigger = {id.length ? mcx_reading_keep(reading, id) : NULL, criterion->type};
    switch (criterion->content) {
    case CONTENT_NONE:
        break;
    case CONTENT_SECONDS:
        trigger.seconds = read_amount(reading, element);
        break;
    case CONTENT_METRES:
        trigger.metres = read_amount(reading, element);
        break;
    case CONTENT_TEXT:
        trigger.value = mcx_reading_keep(reading, span_trim(element->text));
        break;
    case CONTENT_ECGI:
        trigger.value = read_bits(reading, element, CELL_LTE);
        break;
    case CONTENT_NCGI:
        trigger.value = read_bits(reading, element, CELL_NR);
        break;
    case CONTENT_TAI:
        trigger.value = read_bits(reading, element, CELL_TRACKING_AREA);
        break;
    case CONTENT_AREA:
        trigger.area = read_area(reading, element, criterion->type == TRIGGER_ENTER_AREA);
        break;
    case CONTENT_ADAPTIVE:
        read_adaptive(reading, element, &trigger);
        break;
    }
    return trigger;
}

static const struct criterion *criterion_of(const struct mcx_document *document,
                                            const struct xml_element *element)
{
    /* The prose of TS 24.379 spells it so. */
    bool adaptive = mcx_document_names(document, element, "AdaptiveTrigger");
    for (const struct criterion *criterion = criteria; criterion->name; criterion++) {
        if (adaptive ? criterion->type == TRIGGER_ADAPTIVE
                     : mcx_document_names(document, element, criterion->name))
            return criterion;
    }
    return NULL;
}

/* A criterion's name says what it is, whichever group it stands in. */
static void read_criteria(struct mcx_reading *reading, const struct xml_element *parent,
                          struct triggers *triggers)
{
    XML_FOR_EACH (child, parent) {
        const struct criterion *criterion = criterion_of(reading->document, child);
        if (!criterion) {
            read_criteria(reading, child, triggers);
            continue;
        }
        const struct trigger trigger = read_trigger(reading, child, criterion);
        triggers_append(triggers, &trigger, reading->arena);
    }
}

static void read_wanted(struct mcx_reading *reading, const struct xml_element *parent,
                        struct reporting *reporting)
{
    const struct mcx_document *document = reading->document;
    XML_FOR_EACH (child, parent) {
        if (mcx_document_names(document, child, "anyExt"))
            read_wanted(reading, child, reporting);
        if (mcx_document_names(document, child, "minimumIntervalLength"))
            reporting->min_interval = read_amount(reading, child);
        if (mcx_document_names(document, child, "GeographicalCordinate")) /* the oldest form */
            reporting->report |= REPORT_POSITION;
        for (const struct wanted_item *wanted = wanted_items; wanted->name; wanted++) {
            if (mcx_document_names(document, child, wanted->name))
                reporting->report |= wanted->item;
        }
    }
}

static void read_normal_wanted(struct mcx_reading *reading, const struct xml_element *element)
{
    read_wanted(reading, element, &configuration_of(reading)->normal);
}

static void read_emergency_wanted(struct mcx_reading *reading, const struct xml_element *element)
{
    read_wanted(reading, element, &configuration_of(reading)->emergency);
}

static void read_normal_criteria(struct mcx_reading *reading, const struct xml_element *element)
{
    read_criteria(reading, element, &configuration_of(reading)->normal.triggers);
}

static void read_emergency_criteria(struct mcx_reading *reading, const struct xml_element *element)
{
    read_criteria(reading, element, &configuration_of(reading)->emergency.triggers);
}

static const struct mcx_rule configuration_rules[] = {
    {MCX_NAME("NonEmergencyLocationInformation"), .element = read_normal_wanted},
    {MCX_NAME("EmergencyLocationInformation"), .element = read_emergency_wanted},
    {MCX_NAME("TriggeringCriteria"), .element = read_normal_criteria},
    {MCX_NAME("EmergencyTriggeringCriteria"), .element = read_emergency_criteria},
    {.name = {0}},
};

struct mcx_losses mcx_configuration_read(struct client_configuration *configuration,
                                         const struct mcx_document *document,
                                         const struct xml_element *element)
{
    struct configuration_reading reading = {
        {.document = document, .arena = document->reader->arena}, configuration};
    struct span scope = xml_attribute(element, "ConfigScope");
    bool update = span_equals_nocase(scope, "Update");
    *configuration = (struct client_configuration){update ? SCOPE_UPDATE : SCOPE_FULL};
    if (scope.length && !update && !span_equals_nocase(scope, "Full"))
        mcx_reading_lose(&reading.base, element, "has a ConfigScope other than Full or Update");
    mcx_read(&reading.base, element, configuration_rules);
    return reading.base.losses;
}
