/*
 * A subscriber that has caught up knows from its events what a query shows: each unit's position
 * and label, and who is inside each area. Events may come twice, so the highest seq counts.
 */
#include "control_room.h"
#include "core/areas/areas.h"

static void hear_area_event(int subscriber, const struct event *event)
{
    long area = strtol(event->area_id, NULL, 10);
    if (!event->location) {
        watched_areas[area].told_ended[subscriber] |= event->transition == TRANSITION_ENDED;
        return;
    }
    struct device *device = device_of(event->location);
    struct told *told = &device->told[subscriber];
    if (subscriber == CONSOLE)
        story(device->wearer->number, "    the console hears: %s, area %ld, %s", device->ue, area,
              event_transition_names[event->transition]);
    if (event->seq > told->area_seq[area]) {
        told->area_seq[area] = event->seq;
        told->inside[area] = event->transition == TRANSITION_ENTER;
    }
}

void subscriber_hears(int subscriber, const struct event *event)
{
    if (event->type == EVENT_EMERGENCY)
        emergency_heard(subscriber, event);
    if (event->type == EVENT_AREA)
        hear_area_event(subscriber, event);
    /* An uploaded emergency report comes as history, also when it brings the newest fix. */
    if (event->type == EVENT_HISTORY && event->location->uploaded && fix_of(event->location))
        fix_of(event->location)->heard_as_history |= 1U << subscriber;
    if (event->type == EVENT_EMERGENCY || event->type == EVENT_AREA)
        return;
    struct device *device = device_of(event->location);
    struct told *told = &device->told[subscriber];
    if (subscriber == CONSOLE && event->type == EVENT_LABEL)
        story(device->wearer->number, "    the console hears: %s is %s", device->ue,
              event->location->label);
    /* A report that was stored late keeps the label that was in force on its receipt. */
    bool is_outdated = event->type == EVENT_HISTORY && event->at < told->label_at;
    if (event->seq > told->label_seq && !is_outdated) {
        told->label_at = MAX_OF(told->label_at, event->at);
        told->label_seq = event->seq;
        told->label = arena_strdup(&sim.arena, event->location->label);
    }
    if (event->type == EVENT_LOCATION && event->seq > told->fix_seq) {
        told->fix_seq = event->seq;
        told->fix = fix_of(event->location);
    }
}

static bool is_followed(const struct device *device)
{
    return !device->may_be_displaced && !device->wearer->erased_as;
}

static void check_location(int subscriber, const struct location *location)
{
    const struct device *device = device_of(location);
    const struct told *told = &device->told[subscriber];
    const struct fix *shown = fix_of(location);
    if (!is_followed(device))
        return;
    expect(CHECK_TOLD_POSITION,
           told->fix == shown || (shown && (shown->heard_as_history & 1U << subscriber)),
           device->wearer->number, "subscriber %d has %s at fix %d, and a query at fix %d",
           subscriber, device->ue, told->fix ? told->fix->number : 0, shown ? shown->number : 0);
    expect(CHECK_TOLD_LABEL, text_equals(told->label, location->label), device->wearer->number,
           "subscriber %d has %s as %s, and a query as %s", subscriber, device->ue,
           told->label ? told->label : "nothing", location->label);
}

static bool page_has(const struct location_page *page, const struct device *device)
{
    for (size_t i = 0; i < page->count; i++) {
        if (device_of(&page->items[i]) == device)
            return true;
    }
    return false;
}

static void check_area(int subscriber, int area, const struct location_page *everyone)
{
    const struct watched_area *watched = &watched_areas[area];
    struct location_page inside;
    if (areas_list_inside(server.core->areas, server_query(DISPATCHER), watched->record->id, WHOLE,
                          &inside) != STATUS_OK) {
        expect(CHECK_TOLD_AREA,
               watched->told_ended[subscriber] || !record_was_stored(watched->record), EVERYONE,
               "subscriber %d was not told of the end of area %d", subscriber, area);
        return;
    }
    for (size_t i = 0; i < everyone->count; i++) {
        const struct device *device = device_of(&everyone->items[i]);
        const struct told *told = &device->told[subscriber];
        /* Making an area around a unit is no entry, and raises no event. */
        if (is_followed(device) && (watched->made_empty || told->area_seq[area]))
            expect(CHECK_TOLD_AREA, told->inside[area] == page_has(&inside, device),
                   device->wearer->number, "subscriber %d wrongly has %s %s area %d", subscriber,
                   device->ue, told->inside[area] ? "inside" : "outside", area);
    }
}

void check_subscriber(int subscriber)
{
    struct location_page page;
    locations_find(server.core, server_query(DISPATCHER), &(struct location_filter){0}, WHOLE,
                   &page);
    for (size_t i = 0; i < page.count; i++)
        check_location(subscriber, &page.items[i]);
    for (int area = 0; area < MOST_AREAS && watched_areas[area].record; area++)
        check_area(subscriber, area, &page);
}
