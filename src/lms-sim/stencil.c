#include "lms-sim/stencil.h"

#include "geo/gad.h"
#include "lms-sim/cells.h"
#include "lms-sim/digits.h"
#include "lms-sim/report_xml.h"

#include <string.h>

enum { CODE_DIGITS = 8 };

/* Of one length, since a tag may end in spaces. */
static const char report_types[2][sizeof "NonEmergency\""] = {"NonEmergency\"", "Emergency\"   "};

/* The offset of what follows the first `mark` at or after `start`. */
static size_t offset_after(struct buf *message, size_t start, const char *mark)
{
    const char *text = buf_text(message);
    return (size_t)(strstr(text + start, mark) - text) + strlen(mark);
}

void stencil_init(struct stencil *stencil, const struct crowd *crowd, const struct agent *agent)
{
    const struct report model = {
        .measured_at = clock_now(),
        .fix.point = {-45, -90}, /* whose codes have all eight digits */
        .contents = CONTENT_POSITION | CONTENT_SERVING_CELL,
        .triggers = STRINGS("PERIODIC"),
    };
    char id[CROWD_ID_SIZE];
    struct buf body = {0}, *message = &stencil->message;
    *stencil = (struct stencil){.crowd = crowd};
    report_xml_write(&body, &model);
    agent_compose(agent, message, crowd_user_id(id, crowd, 0),
                  (struct span){body.data, body.length});
    buf_free(&body);

    stencil->from_at = offset_after(message, 0, "From: <" CROWD_ID_PREFIX);
    stencil->identity_at = offset_after(message, stencil->from_at, CROWD_ID_PREFIX);
    stencil->type_at = offset_after(message, stencil->identity_at, "ReportType=\"");
    stencil->cell_at = offset_after(message, stencil->type_at, "<Ecgi>" CELLS_PLMN);
    stencil->lon_at = offset_after(message, stencil->cell_at, "<threebytes>");
    stencil->lat_at = offset_after(message, stencil->lon_at, "<threebytes>");
    stencil->time_at = offset_after(message, stencil->lat_at, "<locTimestamp>");
}

void stencil_free(struct stencil *stencil)
{
    buf_free(&stencil->message);
}

void stencil_fill(const struct stencil *stencil, struct buf *message, uint64_t number,
                  const char timestamp[TIME_TEXT_SIZE])
{
    if (!message->length)
        buf_add(message, stencil->message.data, stencil->message.length);
    const struct crowd *crowd = stencil->crowd;
    const struct geo_point point = crowd_position(crowd, number);
    char *text = message->data;
    digits_put(text + stencil->from_at, CROWD_ID_DIGITS, 10, number % crowd->users);
    memcpy(text + stencil->identity_at, text + stencil->from_at, CROWD_ID_DIGITS);
    memcpy(text + stencil->type_at, report_types[crowd_is_emergency(crowd, number)],
           sizeof report_types[0] - 1);
    digits_put(text + stencil->cell_at, CELL_BITS, 2, cell_at(point));
    digits_put(text + stencil->lon_at, CODE_DIGITS, 10, gad_longitude_encode(point.lon));
    digits_put(text + stencil->lat_at, CODE_DIGITS, 10, gad_latitude_encode(point.lat));
    memcpy(text + stencil->time_at, timestamp, TIME_TEXT_SIZE - 1);
}
