/*
 * Each emergency alarms, and none shows as ended while it lasts.
 *
 * The one excuse for a missing alarm is that nothing which arrived sets the emergency apart from
 * another that did alarm. Only a routine report between the two can: by arriving between them, or
 * by being dated between them.
 */
#include "control_room.h"
#include "core/alarms/emergencies.h"

/* The second that core may wait for the disk, and a little for the delivery. */
#define ALARM_DELAY (SECOND + 200)

/* What was never acknowledged may be lost with the process. Its sender then tries again. */
static bool is_known(const struct episode *episode)
{
    return episode->stored || (episode->last_arrival && episode->life == server.life);
}

static void owe(struct episode *episode, enum check check)
{
    if (episode->alarmed || episode->owed_since)
        return;
    episode->owed_since = sim.now;
    episode->owed_by = check;
}

/* A report without a date can only be taken for one of the present. */
static bool is_dated_after(const struct arrival *routine, time_ms date)
{
    return !routine->message->date || routine->message->date >= date || routine->keeps_pace;
}

static void note_routine(struct arrival *arrival)
{
    const struct message *message = arrival->message;
    struct device *device = message->device;
    arrival->looks_calm = true;
    FOR_EACH (struct episode, episode, &device->episodes) {
        bool after_undated = is_dated_after(arrival, episode->undated_at);
        /*
         * Though older in truth, it may then be taken for the end. A wrong clock's date cannot be
         * held against the arrival of a report that has none. Uploaded reports are of the past,
         * and nothing ties them to the emergency that is going on.
         */
        if (arrival->seems_live || (is_dated_after(arrival, episode->latest_live_date) &&
                                    (after_undated || !message->clock_is_right)))
            episode->evident_since = 0;
        arrival->looks_calm &= is_dated_after(arrival, episode->latest_date) && after_undated;
    }
    if (arrival->looks_calm)
        device->calm[message->uploaded].arrival = arrival->number;
}

/* An uploaded report with the date and fix of another emergency's looks like that one, sent twice.
 */
static bool looks_like_a_repeat(const struct message *message)
{
    FOR_EACH (struct message, other, &message->device->messages) {
        if (message->uploaded && other->last_arrival && other->episode &&
            other->episode != message->episode && other->date == message->date &&
            other->fix == message->fix)
            return true;
    }
    return false;
}

/* Of the first report of an emergency: has a routine one arrived since all other emergencies? */
static void separate_by_arrival(const struct message *message)
{
    const struct device *device = message->device;
    const struct episode *last = NULL;
    FOR_EACH (struct episode, other, &device->episodes) {
        if (other != message->episode && other->last_arrival > (last ? last->last_arrival : 0))
            last = other;
    }
    /* An upload of an older emergency may be the beginning of that one, unless dates divide them.
     */
    if (last && message->uploaded && message->episode->number < last->number)
        return;
    /* Live reports go on during an upload, so they do not divide it. */
    bool live_counts = !last || !last->came_uploaded || !message->uploaded;
    const struct calm none = {0}, *live = live_counts ? &device->calm[0] : &none;
    const struct calm *uploaded = &device->calm[1];
    if (!last || MAX_OF(live->stored_arrival, uploaded->stored_arrival) > last->last_arrival)
        owe(message->episode, CHECK_ALARM);
    else if (MAX_OF(live->arrival, uploaded->arrival) > last->last_arrival)
        owe(message->episode, CHECK_ALARM_AGAIN);
}

static void note_emergency(struct arrival *arrival, struct episode *episode)
{
    const struct message *message = arrival->message;
    if (!is_known(episode) && !looks_like_a_repeat(message))
        separate_by_arrival(message);
    episode->came_uploaded = message->uploaded;
    episode->last_arrival = arrival->number;
    episode->life = server.life;
    episode->latest_date = MAX_OF(episode->latest_date, message->date);
    episode->undated_at = message->date ? episode->undated_at : sim.now;
    /* An uploaded report says that there was an emergency, and not that there still is. */
    if (message->uploaded)
        return;
    episode->latest_live_date = MAX_OF(episode->latest_live_date, message->date);
    if (!episode->evident_since) {
        episode->evident_since = sim.now;
        episode->evidence_stored = false;
    }
    arrival->evident_since = episode->evident_since;
}

void alarms_note_arrival(struct arrival *arrival)
{
    if (arrival->message->episode)
        note_emergency(arrival, arrival->message->episode);
    else
        note_routine(arrival);
}

/* What follows an emergency report, up to the next. */
struct gap {
    const struct message *after; /* that report, if it is dated and stored; else NULL */
    time_ms latest_date;         /* of any emergency report so far */
    uint64_t last_arrival;       /* likewise */
};

static bool divides(const struct message *routine, const struct gap *gap,
                    const struct message *next)
{
    return routine->stored && routine->date > gap->latest_date && routine->date < next->date;
}

static bool is_newest_routine(const struct message *routine)
{
    /* From the end, where a newer one is soon found. */
    for (const struct list_link *link = routine->device->messages.last; link;
         link = link->previous) {
        const struct message *other = CONTAINER_OF(link, struct message, link);
        time_ms date = other->date ? other->date : other->arrived_at;
        if (!other->episode && other->last_arrival &&
            (other->number > routine->number || date > routine->date))
            return false;
    }
    return true;
}

/*
 * Whether a routine report is dated within the gap. Core remembers a unit's newest routine report,
 * and those that come during an emergency. If it is neither, only history shows it.
 */
static bool is_divided(const struct gap *gap, const struct message *next, enum check *check)
{
    bool divided = false;
    *check = CHECK_BY_HISTORY;
    for (const struct list_link *link = gap->after->link.next; link != &next->link;
         link = link->next) {
        const struct message *message = CONTAINER_OF(link, struct message, link);
        if (message->episode || !divides(message, gap, next))
            continue;
        divided = true;
        if (message->last_arrival > MIN_OF(gap->last_arrival, next->last_arrival) ||
            is_newest_routine(message))
            *check = CHECK_ALARM;
    }
    return divided;
}

/* Cuts the stored reports wherever their dates show two emergencies. Each part needs an alarm. */
static void separate_by_dates(const struct device *device)
{
    struct episode *last = NULL;
    struct gap gap = {0};
    enum check check = CHECK_ALARM, next; /* of the cuts before and after this part */
    bool alarmed = false;
    FOR_EACH (struct message, message, &device->messages) {
        struct episode *episode = message->episode;
        bool dated = message->stored && message->date;
        if (!episode || !episode->last_arrival)
            continue;
        if (gap.after && episode != last && dated && is_divided(&gap, message, &next)) {
            if (!alarmed)
                owe(last, MAX_OF(check, next));
            check = next;
            alarmed = false;
        }
        alarmed |= episode->alarmed || episode->owed_since;
        /* If a clock was set back, its dates say nothing until it has caught up. */
        if (message->last_arrival)
            gap.latest_date =
                MAX_OF(gap.latest_date, message->date ? message->date : message->arrived_at);
        gap.last_arrival = MAX_OF(gap.last_arrival, message->last_arrival);
        gap.after = dated ? message : NULL;
        last = message->stored ? episode : last;
    }
    if (last && !alarmed)
        owe(last, check);
}

void alarms_note_stored(const struct arrival *arrival)
{
    struct device *device = arrival->message->device;
    struct episode *episode = arrival->message->episode;
    struct calm *calm = &device->calm[arrival->message->uploaded];
    if (arrival->looks_calm)
        calm->stored_arrival = MAX_OF(calm->stored_arrival, arrival->number);
    if (episode) {
        episode->stored = true;
        episode->evidence_stored |= arrival->evident_since == episode->evident_since;
    }
    separate_by_dates(device);
}

/* An alarm counts for one emergency that has had none: if it can, for the one that it shows. */
void alarms_note_start(struct device *device, const struct message *shown)
{
    struct episode *best = NULL;
    int best_rank = 0;
    FOR_EACH (struct episode, episode, &device->episodes) {
        int rank = 1 + (episode->owed_since ? 2 : 0) + (episode == shown->episode ? 1 : 0);
        if (episode->last_arrival && !episode->alarmed && rank >= best_rank) {
            best = episode;
            best_rank = rank;
        }
    }
    if (!best)
        return;
    expect(best->owed_by, !best->owed_since || sim.now <= best->owed_since + ALARM_DELAY,
           device->wearer->number, "emergency %d alarms late", best->number);
    best->alarmed = true;
    best->owed_since = 0;
}

void alarms_note_stop(void)
{
    FOR_EACH_WEARER (wearer) {
        FOR_EACH (struct device, device, &wearer->devices) {
            device->calm[0].arrival = device->calm[1].arrival = 0;
            FOR_EACH (struct episode, episode, &device->episodes) {
                episode->owed_since = 0;
                episode->evident_since = episode->evidence_stored ? episode->evident_since : 0;
            }
        }
    }
}

static bool is_listed_as_going_on(const struct device *device)
{
    struct page page;
    emergencies_list(server.core->emergencies, server_query(DISPATCHER), true, WHOLE, &page);
    for (size_t i = 0; i < page.count; i++) {
        const struct emergency *emergency = page.items[i];
        if (device_of(&emergency->location) == device && !emergency->ended_at)
            return true;
    }
    return false;
}

static void check_not_ended(const struct episode *episode)
{
    const struct device *device = episode->device;
    int who = device->wearer->number;
    if (!episode->evident_since || sim.now <= episode->evident_since + ALARM_DELAY)
        return;
    expect(CHECK_NOT_ENDED, is_listed_as_going_on(device), who,
           "emergency %d is not listed as going on", episode->number);
    if (server_is_connected())
        expect(CHECK_NOT_ENDED, console_shows_emergency(device), who,
               "the console was told that emergency %d has ended", episode->number);
    const struct location *location = shown_location(device, (struct measure){0});
    if (episode->evidence_stored)
        expect(CHECK_NOT_ENDED, location && location->emergency, who,
               "the location of %s does not show emergency %d", device->ue, episode->number);
}

void check_alarms(void)
{
    FOR_EACH_WEARER (wearer) {
        if (wearer->erased_as)
            continue;
        FOR_EACH (struct device, device, &wearer->devices) {
            FOR_EACH (struct episode, episode, &device->episodes) {
                if (episode->owed_since)
                    expect(episode->owed_by, sim.now <= episode->owed_since + ALARM_DELAY,
                           wearer->number, "emergency %d has had no alarm since %.3f",
                           episode->number, seconds_at(episode->owed_since));
            }
        }
        if (wearer->emergency)
            check_not_ended(wearer->emergency);
    }
}
