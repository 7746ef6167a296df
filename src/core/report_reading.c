#include "core/report_reading.h"

#include "core/units/latest.h"
#include "core/location_schema.h"

#define CLOCK_AHEAD MINUTE

/* An emergency is kept whatever is wrong with it. */
static void vet_leniently(struct location *location, struct scrutiny *scrutiny)
{
    for (size_t i = 0; i < location_schema.count; i++) {
        struct field field = location_schema.fields[i];
        field.lenient = true;
        schema_vet(&(struct schema){sizeof *location, &field, 1}, location, scrutiny);
    }
}

static bool says_where(const struct location *location)
{
    const struct network *network = &location->network;
    return location->position || network->ecgi || network->ncgi || network->neighbours.count ||
           network->mbms_sais.count || network->mbsfn_area.known || network->mbs_fsas.count ||
           network->inter_rat;
}

static unsigned clock_flags(time_ms measured_at, time_ms now)
{
    if (measured_at > now + CLOCK_AHEAD)
        return FLAG_CLOCK_AHEAD;
    return clock_is_behind(measured_at, now) ? FLAG_CLOCK_BEHIND : 0;
}

static void settle_times(struct location *location, struct position *position, time_ms now)
{
    location->received_at = now;
    if (!location->measured_at)
        location->measured_at = position && position->measured_at ? position->measured_at : now;
    location->flags |= clock_flags(location->measured_at, now);
    if (!position)
        return;
    if (!position->measured_at)
        position->measured_at = location->measured_at;
    location->flags |= clock_flags(position->measured_at, now);
}

enum status report_read(const struct report *report, time_ms now, struct scrutiny *scrutiny,
                        struct location *location)
{
    *location =
        *(struct location *)schema_copy(&location_schema, &report->location, scrutiny->arena);
    if (location->emergency)
        vet_leniently(location, scrutiny);
    else if (schema_vet(&location_schema, location, scrutiny) != STATUS_OK)
        return STATUS_INVALID;
    location->flags = scrutiny->dropped || report->unreadable ? FLAG_BAD_VALUE : 0;
    if (location->flags && !location->emergency && !says_where(location)) {
        if (!scrutiny->dropped)
            fault_describe(scrutiny->fault, NULL, "%s",
                           report->unreadable_cause ? report->unreadable_cause
                                                    : "no value can be read");
        return STATUS_INVALID;
    }
    struct position *position = (struct position *)location->position;
    settle_times(location, position, now);
    if (position && position->point.lat == 0 && position->point.lon == 0) {
        location->position = NULL;
        location->flags |= FLAG_NO_FIX;
    }
    if (!location->initial_label)
        location->initial_label = location->label;
    return STATUS_OK;
}
