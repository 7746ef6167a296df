/* SEALEventDetail: what each watch has to tell. */
#include "api/seal/watches.h"
#include "core/areas/area_search.h"

static const char *const list_names[] = {
    [SEAL_LOCATION_CHANGE] = "lmInfos",
    [SEAL_DEVIATION] = "locAdhr",
    [SEAL_AREA_MONITOR] = "locAreaMonRep",
};

struct telling {
    const struct notice *notice;
    const struct watch *watch;
    struct table targets; /* struct val_target */
};

/* NULL if the watch does not name this user. */
static const struct val_target *target_of(const struct telling *telling,
                                          const struct location *location)
{
    STRINGS_FOR_EACH (id, location->ids) {
        const struct val_target *target = table_get(&telling->targets, id);
        if (target)
            return target;
    }
    return NULL;
}

static void tell_location(const struct telling *telling, const struct location *location)
{
    const struct val_target *target = target_of(telling, location);
    struct buf *out = telling->notice->out;
    if (!target)
        return;
    json_begin_object(out, NULL);
    location_write_members(out, target, location, telling->notice->call->now);
    json_put_text(out, "valSvcId", telling->watch->service_id);
    json_end_object(out);
}

static void tell_adherence(const struct telling *telling, const struct location *location,
                           bool inside)
{
    const struct val_target *target = target_of(telling, location);
    struct buf *out = telling->notice->out;
    if (!target || !location->position)
        return;
    json_begin_object(out, NULL);
    json_begin_array(out, "tgtUes");
    val_target_write(out, NULL, target);
    json_end_array(out);
    location_write_info(out, "locInfo", location, telling->notice->call->now);
    json_put_text(out, "notifType", inside ? "NOTIFY_PRESENCE" : "NOTIFY_ABSENCE");
    json_end_object(out);
}

static void write_users(struct buf *out, const char *name, const struct location *locations,
                        size_t count)
{
    struct table written = {0};
    json_begin_array(out, name);
    for (size_t i = 0; i < count; i++) {
        struct val_target target = val_target_of(&locations[i]);
        if (!table_put(&written, (void *)locations[i].ids.items))
            val_target_write(out, NULL, &target);
    }
    json_end_array(out);
    table_free(&written, NULL);
}

/* Each move is a report of its own, which keeps their order. */
static void tell_move(struct buf *out, const struct location *location, bool inside)
{
    json_begin_object(out, NULL);
    json_begin_object(out, "moveInOutUEs");
    write_users(out, inside ? "moveInUEs" : "moveOutUEs", location, 1);
    json_end_object(out);
    json_end_object(out);
}

static void tell_events(const struct telling *telling)
{
    const struct notice *notice = telling->notice;
    const struct watch *watch = telling->watch;
    const char *area_id = watch->area_id ? watch->area_id
                                         : fence_id(&notice->call->arena, notice->subscription->id,
                                                    watch->fence_number);
    for (size_t i = 0; i < notice->delivery->count; i++) {
        const struct event *event = &notice->delivery->events[i];
        if (!event->location)
            continue;
        bool inside = event->transition == TRANSITION_ENTER;
        bool crosses =
            text_equals(event->area_id, area_id) && !(watch->unwanted & 1U << event->transition);
        if (watch->event == SEAL_LOCATION_CHANGE && !event->area_id)
            tell_location(telling, event->location);
        else if (watch->event == SEAL_DEVIATION && crosses)
            tell_adherence(telling, event->location, inside);
        else if (watch->event == SEAL_AREA_MONITOR && crosses)
            tell_move(notice->out, event->location, inside);
    }
}

static enum status tell_who_is_inside(const struct notice *notice, const struct area *area)
{
    struct location_page page;
    enum status status = area_search_find(notice->core, notice->call, area, 0, &page);
    if (status != STATUS_OK)
        return status;
    json_begin_object(notice->out, NULL);
    if (page.count)
        write_users(notice->out, "curPreUEs", page.items, page.count);
    json_end_object(notice->out);
    return STATUS_OK;
}

static enum status tell_state(const struct telling *telling)
{
    const struct notice *notice = telling->notice;
    const struct watch *watch = telling->watch;
    const struct area *area =
        watch->area_id ? areas_peek(notice->core->areas, watch->area_id) : &watch->fence;
    if (!area)
        return STATUS_OK; /* deleted since */
    if (watch->event == SEAL_AREA_MONITOR)
        return tell_who_is_inside(notice, area);
    struct location_filter filter = {0};
    for (size_t i = 0; i < watch->targets.count; i++)
        strings_add(&filter.who.ids, &notice->call->arena, watch->targets.items[i].id);
    struct location_page page;
    const bool *inside = NULL;
    enum status status = locations_find(notice->core, notice->call, &filter,
                                        (struct page_request){.limit = SIZE_MAX}, &page);
    if (status == STATUS_OK && watch->event == SEAL_DEVIATION)
        status = area_search_test(notice->core, notice->call, area, &page, &inside);
    for (size_t i = 0; status == STATUS_OK && i < page.count; i++) {
        if (inside)
            tell_adherence(telling, &page.items[i], inside[i]);
        else
            tell_location(telling, &page.items[i]);
    }
    return status;
}

/* This API cannot tell of a gap in the events, so the current state is sent in its place. */
static bool state_is_due(const struct watch *watch, const struct delivery *delivery)
{
    for (size_t i = 0; delivery && i < delivery->count; i++) {
        const struct event *event = &delivery->events[i];
        if (event->type == EVENT_GAP ||
            (event->type == EVENT_TICK && event->period == watch->period))
            return true;
    }
    return !delivery || watch->as_a_whole;
}

static enum status tell(const struct watch *watch, const struct notice *notice)
{
    struct telling telling = {notice, watch};
    for (size_t i = 0; i < watch->targets.count; i++)
        table_put(&telling.targets, (void *)&watch->targets.items[i]);
    if (notice->delivery && watch->on_event && !watch->as_a_whole)
        tell_events(&telling);
    enum status status = state_is_due(watch, notice->delivery) ? tell_state(&telling) : STATUS_OK;
    table_free(&telling.targets, NULL);
    return status;
}

/* No array may be empty: this ends one, or takes back all that was written from `start`. */
static bool end_array_or_undo(struct buf *out, size_t start)
{
    if (out->data[out->length - 1] == '[') {
        out->length = start;
        return false;
    }
    json_end_array(out);
    return true;
}

enum status watches_write_details(const struct watches *watches, const struct notice *notice)
{
    struct buf *out = notice->out;
    size_t start = out->length;
    enum status status = STATUS_OK;
    json_begin_array(out, "eventDetails");
    for (size_t i = 0; status == STATUS_OK && i < watches->count; i++) {
        const struct watch *watch = &watches->items[i];
        size_t detail = out->length;
        json_begin_object(out, NULL);
        json_put_text(out, "eventId", seal_event_names[watch->event]);
        json_begin_array(out, list_names[watch->event]);
        status = tell(watch, notice);
        if (end_array_or_undo(out, detail))
            json_end_object(out);
    }
    end_array_or_undo(out, start);
    return status;
}
