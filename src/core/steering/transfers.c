#include "core/steering/transfers.h"

#include "core/steering/clients.h"
#include "core/steering/errands.h"

#define SILENCE (30 * SECOND)

static const char *const state_names[] = {"pending",     "running",   "complete", "cancelled",
                                          "unsupported", "denied",    "timeout",  "unreachable",
                                          "unknown",     "forbidden", NULL};

static const struct field status_fields[] = {
    {FIELD(struct history_status, stored, "stored", FIELD_INT), .always = true},
    {FIELD(struct history_status, oldest, "oldest", FIELD_TIME)},
    {FIELD(struct history_status, newest, "newest", FIELD_TIME)},
};
static const struct schema status_schema = {SCHEMA(struct history_status, status_fields)};

#define TRANSFER(member, name, type) FIELD(struct transfer, member, name, type)

static const struct field transfer_fields[] = {
    {TRANSFER(id, "id", FIELD_TEXT)},
    {TRANSFER(ue, "ue", FIELD_TEXT)},
    {TRANSFER(state, "state", FIELD_ENUM), .names = state_names, .always = true},
    {TRANSFER(cause, "cause", FIELD_TEXT)},
    {TRANSFER(status, "status", FIELD_POINTER), .schema = &status_schema},
    {TRANSFER(received, "received", FIELD_INT), .always = true},
};
const struct schema transfer_schema = {SCHEMA(struct transfer, transfer_fields)};

/* The workings behind one transfer. */
struct leg {
    struct errand errand;
    struct transfer_group *group;
    struct transfer *transfer;
    struct history_status status;
    bool ordered; /* the client may have the order */
    struct timer silence;
};

static bool is_open(const struct leg *leg)
{
    return leg->transfer->state <= TRANSFER_RUNNING;
}

static bool is_fetch(const struct leg *leg)
{
    return leg->group->order.action == HISTORY_FETCH;
}

static struct pointers legs_of(const struct transfers *transfers, uint32_t unit)
{
    struct unit_key key = unit_key(unit);
    return multimap_get(&transfers->by_unit, key.text);
}

static void release(struct leg *leg)
{
    struct transfers *transfers = leg->group->transfers;
    struct unit_key key = unit_key(leg->errand.unit);
    errand_cancel(transfers->core->errands, &leg->errand);
    timers_stop(&transfers->core->timers, &leg->silence);
    if (is_open(leg))
        multimap_remove(&transfers->by_unit, key.text, leg);
}

static void end(struct leg *leg, enum transfer_state state, const char *cause, time_ms now)
{
    struct transfer_group *group = leg->group;
    release(leg);
    leg->transfer->state = state;
    leg->transfer->cause = arena_strdup(group->arena, cause);
    if (--group->open == 0)
        group->done(group, now);
}

static void note_life(struct leg *leg, time_ms now)
{
    leg->transfer->state = TRANSFER_RUNNING;
    timers_start(&leg->group->transfers->core->timers, &leg->silence, now + SILENCE);
}

/* A client that has uploaded something, and has not said that it holds more, has finished. */
static void on_silence(struct timer *timer, time_ms now)
{
    struct leg *leg = CONTAINER_OF(timer, struct leg, silence);
    if (leg->transfer->received > 0 && leg->status.stored == 0)
        end(leg, TRANSFER_COMPLETE, NULL, now);
    else
        end(leg, TRANSFER_TIMEOUT, "the client has fallen silent", now);
}

static void send_order(struct errand *errand, struct channel *channel, const struct recipient *to,
                       time_ms now)
{
    struct leg *leg = CONTAINER_OF(errand, struct leg, errand);
    struct history_order order = leg->group->order;
    if (!is_open(leg))
        order.action = HISTORY_CANCEL;
    leg->ordered = true;
    if (channel->history)
        channel->history(channel, errand->ticket, to, &order);
    else if (is_open(leg))
        end(leg, TRANSFER_UNSUPPORTED, "the client's channel has no request for history", now);
    else
        release(leg);
}

static void on_answer(struct errand *errand, enum client_outcome outcome, const char *cause,
                      time_ms now)
{
    struct leg *leg = CONTAINER_OF(errand, struct leg, errand);
    if (!is_open(leg))
        return;
    if (outcome == CLIENT_ACCEPTED)
        note_life(leg, now);
    else if (outcome == CLIENT_DENIED)
        end(leg, TRANSFER_DENIED, cause, now);
    else
        end(leg, outcome == CLIENT_SILENT ? TRANSFER_TIMEOUT : TRANSFER_UNREACHABLE, cause, now);
}

const struct transfer *transfer_group_start(struct transfer_group *group,
                                            const struct roll_call *roll, time_ms now)
{
    static const enum transfer_state states[] = {[PRESENCE_UNIT] = TRANSFER_PENDING,
                                                 [PRESENCE_UNREACHABLE] = TRANSFER_UNREACHABLE,
                                                 [PRESENCE_UNKNOWN] = TRANSFER_UNKNOWN,
                                                 [PRESENCE_FORBIDDEN] = TRANSFER_FORBIDDEN};
    struct transfer *items = arena_alloc(group->arena, roll->count * sizeof *items);
    group->legs = arena_alloc(group->arena, roll->count * sizeof *group->legs);
    for (size_t i = 0; i < roll->count; i++) {
        const struct called *called = &roll->items[i];
        items[i] = (struct transfer){arena_strdup(group->arena, called->id), NULL,
                                     states[called->presence],
                                     called->presence == PRESENCE_UNREACHABLE ? NO_ADDRESS : NULL};
        if (!called->unit)
            continue;
        items[i].ue = arena_strdup(group->arena, called->unit->ue);
        struct leg *leg = &group->legs[group->count++];
        *leg = (struct leg){{send_order, on_answer, called->unit->number},
                            group,
                            &items[i],
                            .silence.fire = on_silence};
        struct unit_key key = unit_key(called->unit->number);
        multimap_add(&group->transfers->by_unit, key.text, leg);
        errand_start(group->transfers->core->errands, &leg->errand, errand_lane_for(roll->count),
                     now);
    }
    group->open = group->count;
    if (group->open == 0)
        group->done(group, now);
    return items;
}

static bool is_being_fetched(const struct transfers *transfers, uint32_t unit)
{
    struct pointers legs = legs_of(transfers, unit);
    for (size_t i = 0; i < legs.count; i++) {
        if (is_fetch(legs.items[i]))
            return true;
    }
    return false;
}

void transfer_group_cancel(struct transfer_group *group, const char *cause, time_ms now)
{
    for (struct leg *leg = group->legs; leg < group->legs + group->count; leg++) {
        if (!is_open(leg))
            continue;
        end(leg, TRANSFER_CANCELLED, cause, now);
        if (leg->ordered && is_fetch(leg) && !is_being_fetched(group->transfers, leg->errand.unit))
            errand_start(group->transfers->core->errands, &leg->errand,
                         errand_lane_for(group->count), now);
    }
}

void transfer_group_close(struct transfer_group *group)
{
    for (size_t i = 0; i < group->count; i++)
        release(&group->legs[i]);
}

static bool holds_more(const struct history_status *status, const struct history_order *order)
{
    bool all_too_old = order->from && status->newest && status->newest < order->from;
    bool all_too_new = order->to && status->oldest > order->to;
    return status->stored > 0 && !all_too_old && !all_too_new;
}

/* These two go backwards, since a leg that ends leaves the list. */

void transfers_tell(struct transfers *transfers, uint32_t unit, const struct history_status *status,
                    time_ms now)
{
    for (size_t i = legs_of(transfers, unit).count; i > 0; i--) {
        struct leg *leg = legs_of(transfers, unit).items[i - 1];
        leg->status = *status;
        leg->transfer->status = &leg->status;
        if (!is_fetch(leg) || !holds_more(status, &leg->group->order))
            end(leg, TRANSFER_COMPLETE, NULL, now);
    }
}

static void on_stored(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    struct transfers *transfers = CONTAINER_OF(watcher, struct transfers, watcher);
    if (entry->kind != ENTRY_REPORT || !entry->location.uploaded)
        return;
    for (size_t i = legs_of(transfers, entry->unit).count; i > 0; i--) {
        struct leg *leg = legs_of(transfers, entry->unit).items[i - 1];
        if (!is_fetch(leg) || !leg->ordered)
            continue;
        note_life(leg, now);
        if (++leg->transfer->received == leg->group->order.limit)
            end(leg, TRANSFER_COMPLETE, NULL, now);
    }
}

static void on_dropped(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    if (entry->left_out)
        on_stored(watcher, entry, now);
}

void transfers_open(struct transfers *transfers, struct core *core)
{
    *transfers = (struct transfers){core, {.stored = on_stored, .dropped = on_dropped}};
    list_append(&core->watchers, &transfers->watcher.link);
}

void transfers_close(struct transfers *transfers)
{
    list_remove(&transfers->core->watchers, &transfers->watcher.link);
    multimap_free(&transfers->by_unit);
}
