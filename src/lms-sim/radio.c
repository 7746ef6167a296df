#include "lms-sim/radio.h"

#include "base/list.h"
#include "base/schema.h"
#include "lms-sim/cells.h"

#include <inttypes.h>
#include <stdio.h>

/* How often the receiver gives a fix, and how good it is. */
#define FIX_PERIOD SECOND
#define FIX_ACCURACY_METRES 8.0

struct radio {
    const struct airwaves *airwaves;
    uint32_t number;
    struct track track;
    struct timer timer;
    bool on, emergency, uncovered;
    struct orders *orders; /* NULL until configured */
    bool freshly_configured;

    /* Every trigger counts from the last report, or the last configuration. */
    time_ms since;
    struct geo_point last_reported;
    uint64_t approaching; /* a bit for each zone trigger: it has been on the near side */

    struct list backlog;
};

_Static_assert(ORDERS_MAX_TRIGGERS <= 64, "a bit for each trigger");

struct kept_report {
    struct list_link link;
    struct report report;
};

static const struct field kept_fields[] = {
    {FIELD(struct kept_report, report.request_id, NULL, FIELD_TEXT)},
    {FIELD(struct kept_report, report.label, NULL, FIELD_TEXT)},
    {FIELD(struct kept_report, report.triggers, NULL, FIELD_TEXT), .list = true},
};
static const struct schema kept_schema = {SCHEMA(struct kept_report, kept_fields)};

static struct kept_report *kept_of(struct list_link *link)
{
    return CONTAINER_OF(link, struct kept_report, link);
}

/* The oldest routine report makes room, or else the oldest of all. */
static void keep(struct radio *radio, const struct report *report)
{
    if (radio->orders && radio->orders->keeps_no_history && !report->emergency)
        return;
    struct kept_report *kept = schema_clone(&kept_schema, &(struct kept_report){.report = *report});
    list_append(&radio->backlog, &kept->link);
    if (radio->backlog.count <= RADIO_BACKLOG)
        return;
    struct list_link *oldest = radio->backlog.first;
    while (oldest && kept_of(oldest)->report.emergency)
        oldest = oldest->next;
    if (!oldest)
        oldest = radio->backlog.first;
    list_remove(&radio->backlog, oldest);
    free(kept_of(oldest));
}

/* Until it is configured, the default period acts as a minimum interval with one trigger. */
static struct regime regime_of(const struct radio *radio)
{
    static const struct trigger always = {"DEFAULT", TRIGGER_PERIODIC};
    if (radio->orders)
        return orders_regime(radio->orders, radio->emergency);
    return (struct regime){
        .contents = CONTENT_POSITION | CONTENT_VELOCITY | CONTENT_SERVING_CELL,
        .min_interval = radio->airwaves->default_period,
        .triggers = {&always, radio->airwaves->default_period ? 1 : 0},
    };
}

static bool has_crossed(struct radio *radio, const struct trigger *trigger, size_t place,
                        struct geo_point point)
{
    const enum side goal = trigger->type == TRIGGER_ENTER ? SIDE_INSIDE : SIDE_OUTSIDE;
    const enum side side = zone_side(trigger->zone, point);
    const uint64_t bit = UINT64_C(1) << place;
    if (side != goal && side != SIDE_BORDER)
        radio->approaching |= bit;
    return side == goal && (radio->approaching & bit);
}

static bool holds(struct radio *radio, const struct trigger *trigger, size_t place,
                  struct geo_point point, time_ms now)
{
    switch (trigger->type) {
    case TRIGGER_PERIODIC:
        return now >= radio->since + trigger->amount * SECOND;
    case TRIGGER_DISTANCE:
        return geo_distance(radio->last_reported, point) >= (double)trigger->amount;
    case TRIGGER_CELL_CHANGE:
        return cell_at(point) != cell_at(radio->last_reported);
    case TRIGGER_TRACKING_AREA_CHANGE:
        return cell_tracking_area(cell_at(point)) !=
               cell_tracking_area(cell_at(radio->last_reported));
    case TRIGGER_ENTER:
    case TRIGGER_EXIT:
        return has_crossed(radio, trigger, place, point);
    case TRIGGER_CONFIGURED:
        return radio->freshly_configured;
    }
    return false;
}

/* Fills `ids` with the triggers that hold now. */
static struct strings look(struct radio *radio, const char *ids[ORDERS_MAX_TRIGGERS], time_ms now)
{
    const struct triggers triggers = regime_of(radio).triggers;
    const struct geo_point point = track_follow(&radio->track, now).point;
    size_t count = 0;
    for (size_t i = 0; i < triggers.count; i++)
        if (holds(radio, &triggers.items[i], i, point, now))
            ids[count++] = triggers.items[i].id;
    return (struct strings){ids, count};
}

/* Wakes it when a trigger may next hold, or when one that is being held back may leave. */
static void schedule(struct radio *radio, time_ms now)
{
    const struct regime regime = regime_of(radio);
    const time_ms free_at = radio->since + regime.min_interval;
    time_ms wake = TIME_NEVER;
    for (size_t i = 0; radio->on && i < regime.triggers.count; i++) {
        const struct trigger *trigger = &regime.triggers.items[i];
        if (trigger->type == TRIGGER_PERIODIC)
            wake = MIN_OF(wake, MAX_OF(free_at, radio->since + trigger->amount * SECOND));
        else if (trigger->type != TRIGGER_CONFIGURED)
            wake = MIN_OF(wake, now + FIX_PERIOD);
        else if (radio->freshly_configured)
            wake = MIN_OF(wake, free_at);
    }
    if (wake == TIME_NEVER)
        timers_stop(radio->airwaves->timers, &radio->timer);
    else
        timers_start(radio->airwaves->timers, &radio->timer,
                     free_at > now ? MIN_OF(wake, free_at) : wake);
}

static void restart_triggers(struct radio *radio, time_ms now)
{
    const char *ids[ORDERS_MAX_TRIGGERS];
    radio->since = now;
    radio->last_reported = track_follow(&radio->track, now).point;
    radio->approaching = 0;
    look(radio, ids, now); /* to learn on which side of each zone it is */
    schedule(radio, now);
}

static void report(struct radio *radio, struct strings triggers, const char *request_id,
                   time_ms now)
{
    char label[sizeof "Radio 4294967295"];
    snprintf(label, sizeof label, "Radio %04" PRIu32, radio->number);
    const struct regime regime = regime_of(radio);
    const struct report made = {
        .measured_at = now,
        .emergency = radio->emergency,
        .fix = track_follow(&radio->track, now),
        .contents = regime.contents,
        .neighbours = MIN_OF(regime.neighbours, (unsigned)CELL_NEIGHBOURS),
        .accuracy = FIX_ACCURACY_METRES,
        .request_id = request_id,
        .label = label,
        .triggers = triggers,
    };
    if (radio->uncovered)
        keep(radio, &made);
    else
        radio->airwaves->send(radio->airwaves->arg, radio, &made, false);
    radio->freshly_configured = false;
    restart_triggers(radio, now);
}

static void on_timer(struct timer *timer, time_ms now)
{
    struct radio *radio = CONTAINER_OF(timer, struct radio, timer);
    const char *ids[ORDERS_MAX_TRIGGERS];
    const struct strings triggers = look(radio, ids, now);
    if (triggers.count && now >= radio->since + regime_of(radio).min_interval)
        report(radio, triggers, NULL, now);
    else
        schedule(radio, now);
}

struct radio *radio_new(const struct airwaves *airwaves, uint32_t number, uint64_t seed,
                        time_ms now)
{
    struct radio *radio = mem_alloc(sizeof *radio);
    radio->airwaves = airwaves;
    radio->number = number;
    radio->timer.fire = on_timer;
    track_start(&radio->track, seed, airwaves->territory, now);
    return radio;
}

void radio_free(struct radio *radio)
{
    if (!radio)
        return;
    radio_switch_off(radio);
    LIST_FOR_EACH (link, &radio->backlog)
        free(kept_of(link));
    free(radio->orders);
    free(radio);
}

uint32_t radio_number(const struct radio *radio)
{
    return radio->number;
}

bool radio_is_configured(const struct radio *radio)
{
    return radio->orders != NULL;
}

bool radio_is_covered(const struct radio *radio)
{
    return !radio->uncovered;
}

void radio_switch_on(struct radio *radio, time_ms delay, time_ms now)
{
    radio->on = true;
    if (!radio->orders)
        radio->since = now + delay - radio->airwaves->default_period;
    schedule(radio, now);
}

void radio_switch_off(struct radio *radio)
{
    radio->on = false;
    timers_stop(radio->airwaves->timers, &radio->timer);
}

enum status radio_configure(struct radio *radio, const struct orders *orders, bool update,
                            time_ms now, struct fault *fault)
{
    /* An update takes nothing away, so one without triggers leaves the default ones standing. */
    if (update && !radio->orders && !orders->normal.triggers.count &&
        !orders->emergency.triggers.count)
        return STATUS_OK;
    struct orders *merged = NULL;
    enum status status = orders_merge(&merged, update ? radio->orders : NULL, orders, fault);
    if (status != STATUS_OK)
        return status;
    free(radio->orders);
    radio->orders = merged;
    radio->freshly_configured = true;
    restart_triggers(radio, now);
    return STATUS_OK;
}

void radio_answer(struct radio *radio, const char *request_id, time_ms now)
{
    report(radio, (struct strings){0}, request_id, now);
}

void radio_set_emergency(struct radio *radio, bool emergency, time_ms now)
{
    if (radio->emergency == emergency)
        return;
    radio->emergency = emergency;
    report(radio, (struct strings){0}, NULL, now);
}

static void send_kept(struct radio *radio, struct backlog wanted, bool only_emergencies)
{
    for (struct list_link *link = radio->backlog.last, *older; link && wanted.count; link = older) {
        struct kept_report *kept = kept_of(link);
        const struct report *report = &kept->report;
        older = link->previous;
        if (report->measured_at < wanted.oldest || report->measured_at > wanted.newest ||
            (only_emergencies && !report->emergency))
            continue;
        wanted.count--;
        list_remove(&radio->backlog, link);
        radio->airwaves->send(radio->airwaves->arg, radio, report, true);
        free(kept);
    }
}

void radio_set_covered(struct radio *radio, bool covered)
{
    radio->uncovered = !covered;
    if (covered)
        send_kept(radio, (struct backlog){RADIO_BACKLOG, 0, TIME_NEVER},
                  radio->airwaves->holds_backlog);
}

struct backlog radio_backlog(const struct radio *radio)
{
    const struct list *kept = &radio->backlog;
    if (!kept->count)
        return (struct backlog){0};
    return (struct backlog){(int64_t)kept->count, kept_of(kept->first)->report.measured_at,
                            kept_of(kept->last)->report.measured_at};
}

void radio_send_backlog(struct radio *radio, struct backlog wanted)
{
    send_kept(radio, wanted, false);
}
