#include "lms-sim/track.h"

#include <math.h>

#define WALKING_SPEED 1.4
#define BLOCK_METRES 120.0

static bool happens(struct track *track, double chance)
{
    return dice_between(&track->dice, 0, 1) < chance;
}

/* At a crossing: mostly straight on, but homewards from beyond the territory. */
static double choose_bearing(struct track *track)
{
    const struct fix *here = &track->leg;
    const struct territory *territory = &track->territory;
    double turn = 0;
    if (geo_distance(here->point, territory->centre) > territory->radius)
        turn = 90 * round((geo_bearing(here->point, territory->centre) - here->bearing) / 90);
    else if (happens(track, 0.5))
        turn = happens(track, 0.5) ? 90 : -90;
    return fmod(here->bearing + turn + dice_between(&track->dice, -6, 6) + 720, 360);
}

static void begin_leg(struct track *track, bool may_halt)
{
    double seconds = dice_between(&track->dice, 5, 30);
    track->leg.speed = 0;
    if (!may_halt || !happens(track, 0.15)) {
        track->leg.bearing = choose_bearing(track);
        track->leg.speed = track->cruise * dice_between(&track->dice, 0.7, 1.2);
        seconds = BLOCK_METRES * dice_between(&track->dice, 1, 4) / track->leg.speed;
    }
    track->leg_start = track->leg_end;
    track->leg_end += llround(seconds * SECOND);
}

static struct fix along_leg(const struct track *track, time_ms now)
{
    struct fix fix = track->leg;
    double metres = fix.speed * (double)(now - track->leg_start) / SECOND;
    fix.point = geo_destination(fix.point, fix.bearing, metres);
    return fix;
}

void track_start(struct track *track, uint64_t seed, struct territory territory, time_ms now)
{
    *track = (struct track){.dice = {seed}, .territory = territory, .leg_end = now};
    struct dice *dice = &track->dice;
    double bearing = dice_between(dice, 0, 360);
    double distance = territory.radius * sqrt(dice_between(dice, 0, 1));
    track->leg.point = geo_destination(territory.centre, bearing, distance);
    track->leg.bearing = dice_between(dice, 0, 360);
    track->cruise = happens(track, 0.25) ? WALKING_SPEED : dice_between(dice, 8, 20);
    begin_leg(track, false);
}

struct fix track_follow(struct track *track, time_ms now)
{
    while (now >= track->leg_end) {
        track->leg = along_leg(track, track->leg_end);
        begin_leg(track, track->leg.speed > 0);
    }
    return along_leg(track, now);
}
