#include "mcx/report_writer.h"

#include "base/encoding.h"
#include "core/location_schema.h"
#include "geo/gad.h"
#include "mcx/cell.h"
#include "mcx/report_reader.h"

#include <math.h>

static void add_code(struct draft *parent, const char *name, const char *wrapper, int64_t code)
{
    draft_add_number(draft_add_sensitive(parent, name), wrapper, code);
}

struct draft *mcx_point_draft(struct draft *parent, const char *name, struct geo_point point)
{
    struct draft *element = draft_add(parent, name);
    add_code(element, "longitude", "threebytes", gad_longitude_encode(point.lon));
    add_code(element, "latitude", "threebytes", gad_latitude_encode(point.lat));
    return element;
}

static void add_coordinate(struct draft *current, const struct position *position)
{
    struct draft *point = mcx_point_draft(current, "CurrentCoordinate", position->point);
    if (position->altitude.known)
        add_code(draft_extension(point), "altitude", "twobytes",
                 llround(fmax(INT16_MIN, fmin(position->altitude.value, INT16_MAX))));
    if (position->horizontal_accuracy.known)
        add_code(draft_extension(point), "horizontalaccuracy", "onebyteunsignedhalfrange",
                 gad_horizontal_accuracy_encode(position->horizontal_accuracy.value));
    if (position->vertical_accuracy.known)
        add_code(draft_extension(point), "verticalaccuracy", "onebyteunsignedhalfrange",
                 gad_vertical_accuracy_encode(position->vertical_accuracy.value));
}

/* The code has no way to leave out either of the two. */
static void add_velocity(struct draft *current, const struct position *position)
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
    struct draft *element = draft_add(draft_extension(current), "CL_BearingAndSpeed");
    element->sensitive = true; /* though the schema gives it no type */
    draft_add_text(element, "BearingAndSpeed", arena_strdup(current->arena, buf_text(&hex)));
    buf_free(&hex);
}

static void add_cell(struct draft *current, const char *lte_name, const char *nr_name,
                     const char *cell)
{
    if (!cell)
        return;
    const char *bits = cell_to_bits(cell, current->arena);
    if (cell_is_nr(cell))
        draft_add_text(draft_extension(draft_add_sensitive(draft_extension(current), nr_name)),
                       "Ncgi", bits);
    else
        draft_add_text(draft_add_sensitive(current, lte_name), "Ecgi", bits);
}

static void add_network(struct draft *current, const struct network *network)
{
    add_cell(current, "CurrentServingEcgi", "CurrentServingNcgi", network->ecgi);
    add_cell(current, "CurrentServingEcgi", "CurrentServingNcgi", network->ncgi);
    STRINGS_FOR_EACH (cell, network->neighbours)
        add_cell(current, "NeighbouringEcgi", "CL_NeighbouringNcgi", cell);
    for (size_t i = 0; i < network->mbms_sais.count; i++)
        add_code(i ? draft_extension(current) : current, "MbmsSaId", "SaId",
                 network->mbms_sais.items[i]);
    if (network->mbsfn_area.known)
        add_code(current, "MbsfnArea", "MbsfnAreaId", (int64_t)network->mbsfn_area.value);
    STRINGS_FOR_EACH (area, network->mbs_fsas) {
        struct draft *element = draft_add_sensitive(draft_extension(current), "CL_5GMbsfsaArea");
        draft_add_text(draft_extension(element), "NR5GMbsfsaAreaId", area);
    }
    if (network->inter_rat)
        draft_add_text(draft_extension(current), "InterRatType",
                       inter_rat_names[network->inter_rat]);
}

struct draft *mcx_location_draft(struct draft *parent, const struct location *location)
{
    struct draft *current = draft_add(parent, "CurrentLocation");
    if (!location)
        return current;
    const struct position *position = location->position;
    time_ms time =
        position && position->measured_at ? position->measured_at : location->measured_at;
    if (time)
        draft_add_text(draft_extension(current), "locTimestamp",
                       time_format(arena_alloc(parent->arena, TIME_TEXT_SIZE), time));
    STRINGS_FOR_EACH (alias, location->aliases)
        draft_add_text(draft_extension(current), "FunctionalAlias", alias);
    add_network(current, &location->network);
    if (position) {
        add_coordinate(current, position);
        add_velocity(current, position);
    }
    return current;
}

struct draft *mcx_report_draft(struct draft *root, const struct mcx_service *service,
                               const char *user, struct strings triggers, bool emergency)
{
    struct draft *report = draft_add(root, "Report");
    draft_set(report, "ReportType", emergency ? "Emergency" : "NonEmergency");
    STRINGS_FOR_EACH (trigger, triggers)
        draft_add_text(report, "TriggerId", trigger);
    if (user)
        draft_add_text(report, arena_printf(root->arena, "%s-reporting-uri", service->name), user);
    return report;
}

void mcx_label_draft(struct draft *report, const char *label)
{
    if (label)
        draft_add_ours(report, "UeLabel")->text = label;
}
