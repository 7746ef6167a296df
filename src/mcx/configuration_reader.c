#include "mcx/configuration_reader.h"

#include "mcx/area_body.h"
#include "mcx/cell.h"
#include "mcx/vocabulary.h"

struct configuration_reading {
    struct mcx_reading base;
    struct client_configuration *configuration;
};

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
        trigger.area = mcx_area_read(reading, element, criterion->type == TRIGGER_ENTER_AREA);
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
        struct trigger *items =
            arena_extend(reading->arena, triggers->items, triggers->count, sizeof *items);
        items[triggers->count++] = read_trigger(reading, child, criterion);
        triggers->items = items;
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
