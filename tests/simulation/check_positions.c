/* The newest fix that arrived is the one shown, and it looks no younger than it is. */
#include "core/units/locations.h"
#include "truth.h"

/* How far the dates of two fixes may differ from their arrivals, for these to keep pace. */
#define PACE_TOLERANCE 100

const struct location *shown_location(const struct device *device, struct measure max_age)
{
    struct location_filter filter = {.who.ids = {&device->wearer->id, 1}, .max_age = max_age};
    struct location_page page;
    locations_find(server.core, server_query(DISPATCHER), &filter, WHOLE, &page);
    for (size_t i = 0; i < page.count; i++) {
        if (text_equals(page.items[i].ue, device->ue))
            return &page.items[i];
    }
    return NULL;
}

static bool keeps_pace(const struct arrival *arrival, const struct arrival *before)
{
    time_ms advance = arrival->message->fix->date - before->message->fix->date;
    return !arrival->message->uploaded && !before->message->uploaded &&
           arrival->life == before->life && advance >= SECOND &&
           llabs(advance - (arrival->at - before->at)) <= PACE_TOLERANCE;
}

/* Three late fixes in a row that happen to arrive at roughly their own pace look like live ones. */
static void note_late_run(struct device *device, struct arrival *arrival)
{
    struct fix *fix = arrival->message->fix;
    const struct arrival *before = device->last_late;
    if (arrival->message->uploaded || (before && before->message->fix == fix))
        return;
    bool is_late = device->last_fix_number > fix->number;
    time_ms advance = before ? fix->date - before->message->fix->date : 0;
    bool in_pace = advance > 0 && llabs(advance - (arrival->at - before->at)) <= advance / 2;
    device->late_run = in_pace ? device->late_run + 1 : 1;
    device->last_late = is_late ? arrival : NULL;
    arrival->seems_live = is_late && device->late_run >= 3;
    fix->seems_live |= arrival->seems_live;
}

void positions_note_arrival(struct arrival *arrival)
{
    struct device *device = arrival->message->device;
    struct fix *fix = arrival->message->fix;
    if (!fix)
        return;
    const struct arrival *before = device->last_with_fix;
    device->run = before && keeps_pace(arrival, before) ? device->run + 1 : 1;
    arrival->keeps_pace = device->run >= 3;
    device->last_with_fix = arrival;
    note_late_run(device, arrival);
    device->last_fix_number = MAX_OF(device->last_fix_number, fix->number);
    /*
     * If the dates put another fix that arrived meanwhile on the wrong side of this one, then this
     * looks like news: the radio may be back at the same spot, or its clock may have been put
     * right.
     */
    FOR_EACH (struct message, message, &device->messages) {
        const struct fix *other = message->fix;
        if (other && other->last_arrival && other->number < fix->number && other->date > fix->date)
            fix->looks_late = true;
        if (!other || other->last_arrival <= fix->last_arrival)
            continue;
        if (other->number > fix->number && other->date <= fix->date)
            device->proven_live = NULL;
        if (other->number > fix->number ? other->date <= fix->date : other->date >= fix->date) {
            fix->stored_at = 0;
            fix->news_since = arrival->number;
        }
    }
    fix->first_arrival = fix->first_arrival ? fix->first_arrival : arrival->number;
    fix->last_arrival = arrival->number;
}

void positions_note_stored(const struct arrival *arrival)
{
    struct device *device = arrival->message->device;
    struct fix *fix = arrival->message->fix;
    if (!fix)
        return;
    /* With a stuck clock, a live fix at the spot of an uploaded one may be a new measurement. */
    if (!fix->stored_at && arrival->number >= fix->news_since &&
        !(fix->clock_is_stuck && arrival->message->uploaded))
        fix->stored_at = arrival->at;
    fix->came_live |= !arrival->message->uploaded;
    if (!device->newest_fix || fix->number > device->newest_fix->number)
        device->newest_fix = fix;
    if (arrival->keeps_pace && device->last_with_fix == arrival && device->run >= 3)
        device->proven_live = fix;
}

/* Whether nothing that arrived shows that `shown` is older than the device's newest fix. */
static bool passes_for_newest(const struct device *device, const struct fix *shown)
{
    const struct fix *newest = device->newest_fix;
    /* A stuck clock leaves only the order of arrival, which says nothing of uploaded reports. */
    if (shown->date == newest->date)
        return shown->last_arrival > newest->first_arrival || !newest->came_live;
    /* After a clock is set back, new fixes look like late ones, until three have kept pace. */
    if (shown->date > newest->date)
        return !device->proven_live || shown->number >= device->proven_live->number;
    return false;
}

/*
 * The latest instant that the fix may pass for. How wrong a clock is cannot be known, so a fix
 * that was held up on its way may look as young as its arrival, or as its date if that is earlier.
 */
static time_ms youngest_allowed(const struct fix *fix)
{
    if (fix->date == fix->taken_at)
        return fix->taken_at;
    time_ms arrival = fix->stored_at ? fix->stored_at : sim.now;
    return fix->date > fix->taken_at ? MIN_OF(fix->date, arrival) : arrival;
}

static void check_age(const struct device *device, const struct fix *fix,
                      const struct position *shown)
{
    /* Core remembers only the unit's position, so not a fix that it took for late and gets again.
     */
    bool forgotten = fix->looks_late && fix->last_arrival != fix->first_arrival;
    enum check check = forgotten ? CHECK_BY_HISTORY : CHECK_AGE;
    expect(check, MIN_OF(shown->measured_at, shown->received_at) <= youngest_allowed(fix),
           device->wearer->number, "fix %d is shown as received at %.3f", fix->number,
           seconds_at(shown->received_at));
    time_ms age = sim.now - youngest_allowed(fix);
    if (age > 2)
        expect(check, !shown_location(device, MEASURE((double)(age - 2) / SECOND)),
               device->wearer->number, "fix %d passes for younger than %.3f s", fix->number,
               (double)age / SECOND);
}

static void check_device(const struct device *device)
{
    const struct location *location = shown_location(device, (struct measure){0});
    const struct fix *shown = location ? fix_of(location) : NULL, *newest = device->newest_fix;
    if (shown && shown->seems_live)
        return;
    expect(CHECK_NEWEST_FIX,
           shown && (shown->number >= newest->number || passes_for_newest(device, shown)),
           device->wearer->number, "%s shows fix %d and not fix %d", device->ue,
           shown ? shown->number : 0, newest->number);
    if (shown)
        check_age(device, shown, location->position);
}

void check_positions(void)
{
    FOR_EACH_WEARER (wearer) {
        FOR_EACH (struct device, device, &wearer->devices) {
            if (device->newest_fix && !device->may_be_displaced && !wearer->erased_as)
                check_device(device);
        }
    }
}
