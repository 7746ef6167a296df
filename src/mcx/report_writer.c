#include "mcx/report_writer.h"

#include "base/encoding.h"
#include "core/location_schema.h"
#include "core/units/report_date.h"
#include "geo/gad.h"
#include "mcx/cell.h"

#include <math.h>

static void add_code(struct xml_node *parent, const char *name, const char *wrapper, int64_t code)
{
    xml_node_add_number(xml_node_add_sensitive(parent, name), wrapper, code);
}

struct xml_node *mcx_point_write(struct xml_node *parent, const char *name, struct geo_point point)
{
    struct xml_node *element = xml_node_add(parent, name);
    add_code(element, "longitude", "threebytes", gad_longitude_encode(point.lon));
    add_code(element, "latitude", "threebytes", gad_latitude_encode(point.lat));
    return element;
}

static void add_coordinate(struct xml_node *current, const struct position *position)
{
    struct xml_node *point = mcx_point_write(current, "CurrentCoordinate", position->point);
    if (position->altitude.known)
        add_code(xml_node_extension(point), "altitude", "twobytes",
                 llround(fmax(INT16_MIN, fmin(position->altitude.value, INT16_MAX))));
    if (position->horizontal_accuracy.known)
        add_code(xml_node_extension(point), "horizontalaccuracy", "onebyteunsignedhalfrange",
                 gad_horizontal_accuracy_encode(position->horizontal_accuracy.value));
    if (position->vertical_accuracy.known)
        add_code(xml_node_extension(point), "verticalaccuracy", "onebyteunsignedhalfrange",
                 gad_vertical_accuracy_encode(position->vertical_accuracy.value));
}

/* The code has no way to leave out either of the two. */
static void add_velocity(struct xml_node *current, const struct position *position)
{
    if (!position->speed.known || !position->bearing.known)
        return;
    uint8_t octets[GAD_VELOCITY_SIZE];
    gad_velocity_encode(octets,
                        &(struct gad_velocity){position->bearing.value, position->speed.value,
                                               position->vertical_speed, position->speed_accuracy,
                                               position->vertical_speed_accuracy});
    struct buf hex = {0};
    hex_encode_upper(&hex, octets, sizeof octets);
    struct xml_node *element = xml_node_add(xml_node_extension(current), "CL_BearingAndSpeed");
    element->sensitive = true; /* though the schema gives it no type */
    xml_node_add_text(element, "BearingAndSpeed", arena_strdup(current->arena, buf_text(&hex)));
    buf_free(&hex);
}

static void add_cell(struct xml_node *current, const char *lte_name, const char *nr_name,
                     const char *cell)
{
    if (!cell)
        return;
    const char *bits = cell_to_bits(cell, current->arena);
    if (cell_is_nr(cell))
        xml_node_add_text(
            xml_node_extension(xml_node_add_sensitive(xml_node_extension(current), nr_name)),
            "Ncgi", bits);
    else
        xml_node_add_text(xml_node_add_sensitive(current, lte_name), "Ecgi", bits);
}

static void add_network(struct xml_node *current, const struct network *network)
{
    add_cell(current, "CurrentServingEcgi", "CurrentServingNcgi", network->ecgi);
    add_cell(current, "CurrentServingEcgi", "CurrentServingNcgi", network->ncgi);
    STRINGS_FOR_EACH (cell, network->neighbours)
        add_cell(current, "NeighbouringEcgi", "CL_NeighbouringNcgi", cell);
    for (size_t i = 0; i < network->mbms_sais.count; i++)
        add_code(i ? xml_node_extension(current) : current, "MbmsSaId", "SaId",
                 network->mbms_sais.items[i]);
    if (network->mbsfn_area.known)
        add_code(current, "MbsfnArea", "MbsfnAreaId", (int64_t)network->mbsfn_area.value);
    STRINGS_FOR_EACH (area, network->mbs_fsas) {
        struct xml_node *element =
            xml_node_add_sensitive(xml_node_extension(current), "CL_5GMbsfsaArea");
        xml_node_add_text(xml_node_extension(element), "NR5GMbsfsaAreaId", area);
    }
    if (network->inter_rat)
        xml_node_add_text(xml_node_extension(current), "InterRatType",
                          inter_rat_names[network->inter_rat]);
}

struct xml_node *mcx_location_write(struct xml_node *parent, const struct location *location)
{
    struct xml_node *current = xml_node_add(parent, "CurrentLocation");
    if (!location)
        return current;
    const struct position *position = location->position;
    time_ms time = location_time(location);
    if (time)
        xml_node_add_text(xml_node_extension(current), "locTimestamp",
                          time_format(arena_alloc(parent->arena, TIME_TEXT_SIZE), time));
    STRINGS_FOR_EACH (alias, location->aliases)
        xml_node_add_text(xml_node_extension(current), "FunctionalAlias", alias);
    add_network(current, &location->network);
    if (position) {
        add_coordinate(current, position);
        add_velocity(current, position);
    }
    return current;
}

struct xml_node *mcx_report_write(struct xml_node *root, const struct mcx_service *service,
                                  const char *user, struct strings triggers, bool emergency)
{
    struct xml_node *report = xml_node_add(root, "Report");
    xml_node_set(report, "ReportType", emergency ? "Emergency" : "NonEmergency");
    STRINGS_FOR_EACH (trigger, triggers)
        xml_node_add_text(report, "TriggerId", trigger);
    if (user)
        xml_node_add_text(report, arena_printf(root->arena, "%s-reporting-uri", service->name),
                          user);
    return report;
}

void mcx_label_write(struct xml_node *report, const char *label)
{
    if (label)
        xml_node_add_ours(report, "UeLabel")->text = label;
}
