/* SEALEventDetail: what each watch has to tell. */
#include "api/seal/watches.h"
#include "base/name_set.h"
#include "core/areas/area_search.h"

static const char *const list_names[] = {
    [SEAL_LOCATION_CHANGE] = "lmInfos",
    [SEAL_DEVIATION] = "locAdhr",
    [SEAL_AREA_MONITOR] = "locAreaMonRep",
};

/* How things stand takes a search for each watch, so the telling keeps its place. */
struct telling {
    const struct notice *notice;
    const struct watch *watch, *end;
    size_t details_at, detail_at; /* in the notice's `out` */
    struct table targets;         /* the watch's: struct val_target */

    struct call call; /* of the search, which is one of the two */
    struct range_search *in_area;
    struct location_search *of_targets;
    struct location_page page;
    size_t users_at;         /* in `out` */
    struct name_set written; /* the users in the area who have several units */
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

/* Each move is a report of its own, which keeps their order. */
static void tell_move(struct buf *out, const struct location *location, bool inside)
{
    struct val_target target = val_target_of(location);
    json_begin_object(out, NULL);
    json_begin_object(out, "moveInOutUEs");
    json_begin_array(out, inside ? "moveInUEs" : "moveOutUEs");
    val_target_write(out, NULL, &target);
    json_end_array(out);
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

static bool has_several_units(const struct core *core, const char *id)
{
    struct person person;
    people_find(core, id, &person);
    struct unit_walk walk = units_of(core->units, &person);
    unit_walk_next(&walk);
    return unit_walk_next(&walk) != NULL;
}

static void tell_who_is_inside(struct telling *telling)
{
    struct buf *out = telling->notice->out;
    for (size_t i = 0; i < telling->page.count; i++) {
        const char *id = telling->page.items[i].ids.items[0];
        struct val_target target = val_target_of(&telling->page.items[i]);
        if (!has_several_units(telling->notice->core, id) ||
            name_set_add(&telling->written, &telling->call.arena, id))
            val_target_write(out, NULL, &target);
    }
    if (telling->page.next)
        return;
    end_array_or_undo(out, telling->users_at);
    json_end_object(out);
}

/* NULL if it has been deleted, or is no longer shared with the subscriber. */
static const struct area *area_of(const struct telling *telling)
{
    const struct watch *watch = telling->watch;
    return watch->area_id
               ? areas_peek(telling->notice->core->areas, &telling->call.who, watch->area_id)
               : &watch->fence;
}

static enum status tell_of_targets(struct telling *telling)
{
    const struct location_page *page = &telling->page;
    const struct area *area = area_of(telling);
    const bool *inside = NULL;
    enum status status = STATUS_OK;
    if (area && telling->watch->event == SEAL_DEVIATION)
        status = area_search_test(telling->notice->core, &telling->call, area, page, &inside);
    for (size_t i = 0; area && status == STATUS_OK && i < page->count; i++) {
        if (inside)
            tell_adherence(telling, &page->items[i], inside[i]);
        else
            tell_location(telling, &page->items[i]);
    }
    return status;
}

static enum status ask_for_page(struct telling *telling)
{
    telling->call.abandoned = telling->notice->call->abandoned;
    return telling->in_area ? range_search_next(telling->in_area, &telling->page)
                            : location_search_next(telling->of_targets, &telling->call,
                                                   RANGE_PAGE_ROWS, &telling->page);
}

static enum status begin_state(struct telling *telling)
{
    const struct notice *notice = telling->notice;
    const struct watch *watch = telling->watch;
    const struct area *area = area_of(telling);
    struct call *call = &telling->call;
    enum status status;
    if (!area)
        return STATUS_OK;
    if (watch->event == SEAL_AREA_MONITOR) {
        json_begin_object(notice->out, NULL);
        telling->users_at = notice->out->length;
        json_begin_array(notice->out, "curPreUEs");
        status = area_search_begin(notice->core, call, area, 0, &telling->in_area);
    } else {
        struct location_filter filter = {0};
        for (size_t i = 0; i < watch->targets.count; i++)
            strings_add(&filter.who.ids, &call->arena, watch->targets.items[i].id);
        status =
            location_search_new(notice->core, call, &filter,
                                (struct page_request){.limit = SIZE_MAX}, &telling->of_targets);
    }
    return status == STATUS_OK ? ask_for_page(telling) : status;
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

static enum status begin_detail(struct telling *telling)
{
    const struct notice *notice = telling->notice;
    const struct watch *watch = telling->watch;
    telling->detail_at = notice->out->length;
    json_begin_object(notice->out, NULL);
    json_put_text(notice->out, "eventId", seal_event_names[watch->event]);
    json_begin_array(notice->out, list_names[watch->event]);
    for (size_t i = 0; i < watch->targets.count; i++)
        table_put(&telling->targets, (void *)&watch->targets.items[i]);
    if (notice->delivery && watch->on_event && !watch->as_a_whole)
        tell_events(telling);
    return state_is_due(watch, notice->delivery) ? begin_state(telling) : STATUS_OK;
}

static void end_detail(struct telling *telling)
{
    if (end_array_or_undo(telling->notice->out, telling->detail_at))
        json_end_object(telling->notice->out);
    range_search_free(telling->in_area);
    location_search_free(telling->of_targets);
    telling->in_area = NULL;
    telling->of_targets = NULL;
    table_free(&telling->targets, NULL);
    name_set_take(&telling->written);
    arena_free(&telling->call.arena);
    telling->watch++;
}

/* Goes on with the next watch, unless `status`, which is that of the one before, is a failure. */
static enum status tell_the_rest(struct telling *telling, enum status status)
{
    const struct notice *notice = telling->notice;
    while (status == STATUS_OK && telling->watch < telling->end) {
        status = begin_detail(telling);
        if (status == STATUS_PENDING)
            return status;
        end_detail(telling);
    }
    notice->call->fault = telling->call.fault;
    bool has_details = end_array_or_undo(notice->out, telling->details_at);
    if (notice->delivery && has_details)
        json_end_object(notice->out);
    else if (notice->delivery)
        notice->out->length = 0;
    return status;
}

static void on_page(struct call *call, enum status status)
{
    struct telling *telling = CONTAINER_OF(call, struct telling, call);
    telling->notice->call->now = call->now;
    if (status == STATUS_OK && telling->in_area)
        tell_who_is_inside(telling);
    else if (status == STATUS_OK)
        status = tell_of_targets(telling);
    if (status == STATUS_OK && telling->page.next) {
        ask_for_page(telling);
        return;
    }
    end_detail(telling);
    status = tell_the_rest(telling, status);
    if (status != STATUS_PENDING)
        call_finish(telling->notice->call, status, call->now);
}

enum status watches_write_details(const struct watches *watches, const struct notice *notice)
{
    struct call *call = notice->call;
    struct telling *telling = arena_alloc(&call->arena, sizeof *telling);
    *telling = (struct telling){.notice = arena_memdup(&call->arena, notice, sizeof *notice),
                                .watch = watches->items,
                                .end = watches->items + watches->count,
                                .details_at = notice->out->length,
                                .call = {call->who, call->now, .done = on_page}};
    json_begin_array(notice->out, "eventDetails");
    return tell_the_rest(telling, STATUS_OK);
}
