#include "api/seal/locations.h"

#include "api/seal/reading.h"
#include "api/seal/shapes.h"
#include "core/id.h"

#include <math.h>

#define KMH_PER_METRE_A_SECOND 3.6
#define FASTEST_KMH 2047

/* Whichever is given is read twice: as it is spelt, and as the canonical ID. */
static const struct field target_fields[] = {
    {FIELD(struct val_target, user, "valUserId", FIELD_TEXT), ONE_OF},
    {FIELD(struct val_target, ue, "valUeId", FIELD_TEXT), ONE_OF},
    {ID_FIELD(struct val_target, id, "valUserId")},
    {ID_FIELD(struct val_target, id, "valUeId")},
};
const struct schema val_target_schema = {SCHEMA(struct val_target, target_fields)};

void val_target_write(struct buf *out, const char *name, const struct val_target *target)
{
    json_begin_object(out, name);
    json_put_text(out, "valUserId", target->user);
    json_put_text(out, "valUeId", target->ue);
    json_end_object(out);
}

struct val_target val_target_of(const struct location *location)
{
    return (struct val_target){location->ids.items[0], location->ids.items[0]};
}

/* VelocityEstimate is a oneOf that only its plainest form can satisfy. */
static void write_velocity(struct buf *out, const struct position *position)
{
    double kmh = position->speed.value * KMH_PER_METRE_A_SECOND;
    if (!position->speed.known || !position->bearing.known || kmh > FASTEST_KMH)
        return;
    json_begin_object(out, "ueVelocity");
    json_put_real(out, "hSpeed", kmh, 2);
    json_put_int(out, "bearing", llround(position->bearing.value) % 360);
    json_end_object(out);
}

void location_write_info(struct buf *out, const char *name, const struct location *location,
                         time_ms now)
{
    const struct network *network = &location->network;
    time_ms age = now - location_time(location);
    json_begin_object(out, name);
    if (now)
        json_put_int(out, "ageOfLocationInfo", MAX_OF(age, 0) / MINUTE);
    json_put_text(out, "cellId", network->ncgi ? network->ncgi : network->ecgi);
    if (location->position) {
        position_write_shape(out, "geographicArea", location->position);
        write_velocity(out, location->position);
    }
    json_end_object(out);
}

void location_write_members(struct buf *out, const struct val_target *target,
                            const struct location *location, time_ms now)
{
    val_target_write(out, "valTgtUe", target);
    location_write_info(out, "locInfo", location, now);
    json_put_time(out, "timeStamp", location_time(location));
}
