#include "lms-sim/report_xml.h"

#include "geo/gad.h"
#include "lms-sim/cells.h"
#include "lms-sim/digits.h"

#include <inttypes.h>
#include <string.h>

/* Fit for an element and for an attribute. */
static void add_escaped(struct buf *out, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&\"\t\r\n", *text))
            buf_printf(out, "&#%d;", *text);
        else
            buf_add_char(out, *text);
    }
}

static void add_cell(struct buf *out, const char *name, uint32_t cell)
{
    char bits[CELL_BITS + 1] = "";
    digits_put(bits, CELL_BITS, 2, cell);
    buf_printf(out, "<%s type=\"Normal\"><Ecgi>" CELLS_PLMN "%s</Ecgi></%s>", name, bits, name);
}

static void add_code(struct buf *out, const char *name, const char *wrapper, uint32_t code)
{
    buf_printf(out, "<%s type=\"Normal\"><%s>%" PRIu32 "</%s></%s>", name, wrapper, code, wrapper,
               name);
}

static void add_position(struct buf *out, const struct report *report)
{
    buf_add_text(out, "<CurrentCoordinate>");
    add_code(out, "longitude", "threebytes", gad_longitude_encode(report->fix.point.lon));
    add_code(out, "latitude", "threebytes", gad_latitude_encode(report->fix.point.lat));
    if (report->accuracy > 0) {
        buf_add_text(out, "<anyExt>");
        add_code(out, "horizontalaccuracy", "onebyteunsignedhalfrange",
                 gad_horizontal_accuracy_encode(report->accuracy));
        buf_add_text(out, "</anyExt>");
    }
    buf_add_text(out, "</CurrentCoordinate>");
}

static void add_velocity(struct buf *out, const struct fix *fix)
{
    uint8_t octets[GAD_VELOCITY_SIZE];
    gad_velocity_encode(octets, &(struct gad_velocity){fix->bearing, fix->speed});
    buf_add_text(out, "<CL_BearingAndSpeed type=\"Normal\"><BearingAndSpeed>");
    for (size_t i = 0; i < sizeof octets; i++)
        buf_printf(out, "%02X", octets[i]);
    buf_add_text(out, "</BearingAndSpeed></CL_BearingAndSpeed>");
}

static void add_location(struct buf *out, const struct report *report)
{
    char time[TIME_TEXT_SIZE];
    const uint32_t cell = cell_at(report->fix.point);
    buf_add_text(out, "<CurrentLocation>");
    if (report->contents & CONTENT_SERVING_CELL)
        add_cell(out, "CurrentServingEcgi", cell);
    for (unsigned side = 0; side < report->neighbours; side++)
        add_cell(out, "NeighbouringEcgi", cell_neighbour(cell, side));
    if (report->contents & CONTENT_POSITION)
        add_position(out, report);
    buf_printf(out, "<anyExt><locTimestamp>%s</locTimestamp>",
               time_format(time, report->measured_at));
    if (report->contents & CONTENT_VELOCITY)
        add_velocity(out, &report->fix);
    buf_add_text(out, "</anyExt></CurrentLocation>");
}

void report_xml_write(struct buf *out, const struct report *report)
{
    buf_printf(out,
               "<?xml version=\"1.0\" encoding=\"UTF-8\"?><location-info xmlns=\"%s\">"
               "<Report ReportType=\"%s\"",
               MCPTT->bodies[MCX_LOCATION_BODY].namespace,
               report->emergency ? "Emergency" : "NonEmergency");
    if (report->request_id) {
        buf_add_text(out, " ReportID=\"");
        add_escaped(out, report->request_id);
        buf_add_char(out, '"');
    }
    buf_add_char(out, '>');
    STRINGS_FOR_EACH (trigger, report->triggers) {
        buf_add_text(out, "<TriggerId>");
        add_escaped(out, trigger);
        buf_add_text(out, "</TriggerId>");
    }
    add_location(out, report);
    if (report->label) {
        buf_add_text(out, "<anyExt><UeLabel xmlns=\"urn:x-lmsd:ext:1\">");
        add_escaped(out, report->label);
        buf_add_text(out, "</UeLabel></anyExt>");
    }
    buf_add_text(out, "</Report></location-info>");
}
