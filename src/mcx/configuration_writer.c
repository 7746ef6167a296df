#include "mcx/configuration_writer.h"

#include "mcx/cell.h"
#include "mcx/report_writer.h"
#include "mcx/vocabulary.h"

/* Some clients report as many neighbours as there are NeighbouringEcgi elements. */
enum { NEIGHBOURS_WANTED = 4, WIDEST_BORDER = 127 };

static struct xml_node *place_for(struct xml_node *parent, const char *name,
                                  enum placement placement)
{
    bool extension = placement == PLACED_IN_EXTENSION ||
                     (placement == PLACED_ONCE_THEN_IN_EXTENSION && xml_node_find(parent, name));
    return extension ? xml_node_extension(parent) : parent;
}

static void add_wanted(struct xml_node *parent, const char *name, const struct reporting *reporting)
{
    if (!reporting->report)
        return;
    struct xml_node *element = xml_node_add(parent, name);
    for (const struct wanted_item *wanted = wanted_items; wanted->name; wanted++) {
        size_t times = wanted->item == REPORT_NEIGHBOUR_CELLS ? NEIGHBOURS_WANTED : 1;
        while (reporting->report & wanted->item && times--)
            xml_node_add(place_for(element, wanted->name, wanted->placement), wanted->name);
    }
    xml_node_add_number(element, "minimumIntervalLength", MAX_OF(reporting->min_interval, 1));
}

/* Clients disagree on the units of an arc, so a circle goes as a polygon around it. */
static void add_corners(struct xml_node *polygon, const struct trigger_area *area)
{
    struct ring corners = area->corners;
    struct outline outline;
    struct shape *circle;
    if (area->centre && shape_new_circle(&circle, *area->centre, area->radius, NULL) == STATUS_OK) {
        outline = shape_outline(circle);
        corners = (struct ring){outline.corners, outline.count};
        shape_free(circle);
    }
    for (size_t i = 0; i < corners.count; i++)
        mcx_point_write(polygon, "Corner", corners.items[i]);
}

static void add_area(struct xml_node *parent, const struct trigger *trigger)
{
    struct xml_node *area = xml_node_add(parent, "GeographicalArea");
    add_corners(xml_node_add(area, "PolygonArea"), trigger->area);
    if (trigger->area->margin)
        xml_node_add_number(xml_node_extension(area),
                            trigger->type == TRIGGER_ENTER_AREA ? "InnerBorderWidth"
                                                                : "OuterBorderWidth",
                            MIN_OF(trigger->area->margin, WIDEST_BORDER));
}

static void add_adaptive_terms(struct xml_node *parent, const struct trigger *trigger)
{
    for (size_t i = 0; i < ADAPTIVE_TERM_COUNT; i++) {
        const struct adaptive_term *term = &adaptive_terms[i];
        const struct adaptive_rule *rule = term->inactive ? trigger->inactive : trigger->adaptive;
        const struct measure *measure =
            rule ? (const void *)((const char *)rule + term->offset) : NULL;
        if (!measure || !measure->known || (!term->has_id && measure->value < 1))
            continue;
        struct xml_node *element = xml_node_add_number(parent, term->name, (int64_t)measure->value);
        if (term->has_id)
            xml_node_set(element, "TriggerId",
                         arena_printf(parent->arena, "%s.%s", trigger->id, term->name));
    }
}

static void fill_criterion(struct xml_node *element, enum criterion_content content,
                           const struct trigger *trigger)
{
    xml_node_set(element, "TriggerId", trigger->id);
    switch (content) {
    case CONTENT_NONE:
        break;
    case CONTENT_SECONDS:
        element->text = arena_printf(element->arena, "%lld", (long long)trigger->seconds);
        break;
    case CONTENT_METRES:
        element->text = arena_printf(element->arena, "%lld", (long long)trigger->metres);
        break;
    case CONTENT_TEXT:
        element->text = trigger->value;
        break;
    case CONTENT_ECGI:
    case CONTENT_NCGI:
    case CONTENT_TAI:
        element->text = cell_to_bits(trigger->value, element->arena);
        break;
    case CONTENT_AREA:
        add_area(element, trigger);
        break;
    case CONTENT_ADAPTIVE:
        add_adaptive_terms(element, trigger);
        break;
    }
}

static bool stands_for(const struct criterion *criterion, const struct trigger *trigger)
{
    if (criterion->type != trigger->type)
        return false;
    if (criterion->content == CONTENT_ECGI || criterion->content == CONTENT_NCGI)
        return cell_is_nr(trigger->value) == (criterion->content == CONTENT_NCGI);
    return true;
}

/* The group's element, which is added on first use. */
static struct xml_node *group_in(struct xml_node *criteria_element,
                                 const struct mcx_service *service,
                                 const struct criterion_group *group)
{
    if (!group)
        return criteria_element;
    const char *name = group->name ? group->name : service->signalling_event;
    struct xml_node *parent = place_for(criteria_element, name, group->placement);
    struct xml_node *element = xml_node_find(parent, name);
    return element ? element : xml_node_add(parent, name);
}

static void add_criteria(struct xml_node *element, const struct mcx_service *service,
                         struct triggers triggers)
{
    for (const struct criterion *criterion = criteria; criterion->name; criterion++) {
        for (size_t i = 0; i < triggers.count; i++) {
            if (!stands_for(criterion, &triggers.items[i]))
                continue;
            struct xml_node *parent = place_for(group_in(element, service, criterion->group),
                                                criterion->name, criterion->placement);
            fill_criterion(xml_node_add(parent, criterion->name), criterion->content,
                           &triggers.items[i]);
        }
    }
    group_in(element, service, &area_criteria);
}

void mcx_configuration_write(struct xml_node *root, const struct mcx_service *service,
                             const struct client_configuration *configuration)
{
    struct xml_node *element = xml_node_add(root, "Configuration");
    xml_node_set(element, "ConfigScope", configuration->scope == SCOPE_FULL ? "Full" : "Update");
    add_wanted(element, "NonEmergencyLocationInformation", &configuration->normal);
    add_wanted(element, "EmergencyLocationInformation", &configuration->emergency);
    add_criteria(xml_node_add(element, "TriggeringCriteria"), service,
                 configuration->normal.triggers);
    if (configuration->emergency.triggers.count)
        add_criteria(xml_node_add(xml_node_extension(element), "EmergencyTriggeringCriteria"),
                     service, configuration->emergency.triggers);
}
