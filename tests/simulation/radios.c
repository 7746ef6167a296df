/* What radios do: move, go indoors, lose coverage, raise emergencies and keep bad time. */
#include "truth.h"

struct wearer wearers[MOST_WEARERS];
int wearer_count;

enum clock_kind {
    CLOCK_RIGHT,
    CLOCK_AHEAD,
    CLOCK_BEHIND,
    CLOCK_YEARS_BEHIND,
    CLOCK_STUCK,
    CLOCK_SET_BACK,
};

struct radio {
    struct wearer *wearer;
    time_ms period;
    int64_t reports_to_a_change; /* of each of its states */

    time_ms clock_error, stuck_at;
    bool dates_reports; /* else a report has only the date of its fix, as over SIP */
    bool repeats_fix;   /* indoors, in routine reports too; in an emergency every radio does */
    bool marks_uploads, uploads_newest_first;
    bool never_has_fix, changes_client_id, has_outages;

    bool indoors, out_of_reach;
    int place;
    struct fix *last_fix;
    struct message **backlog;
    size_t backlog_count;
};

static time_ms radio_time(const struct radio *radio)
{
    return radio->stuck_at ? radio->stuck_at : sim.now + radio->clock_error;
}

static struct device *device_in_use(const struct wearer *wearer)
{
    return CONTAINER_OF(wearer->devices.last, struct device, link);
}

static void take_new_client_id(struct wearer *wearer)
{
    struct device *device = NEW(struct device);
    device->wearer = wearer;
    device->ue =
        arena_printf(&sim.arena, "urn:radio:%d.%zu", wearer->number, wearer->devices.count);
    list_append(&wearer->devices, &device->link);
}

static void toggle_emergency(struct wearer *wearer)
{
    static int count;
    if (wearer->emergency) {
        story(wearer->number, "%s cancels emergency %d", wearer->id, wearer->emergency->number);
        wearer->emergency = NULL;
        return;
    }
    wearer->emergency = NEW(struct episode);
    *wearer->emergency = (struct episode){.device = device_in_use(wearer), .number = ++count};
    list_append(&device_in_use(wearer)->episodes, &wearer->emergency->link);
    story(wearer->number, "%s begins emergency %d", wearer->id, count);
}

static void send_backlog(struct radio *radio)
{
    time_ms gap = one_in(2) ? 1 : between(2, 300), delay = 0;
    for (size_t i = 0; i < radio->backlog_count; i++, delay += gap) {
        size_t next = radio->uploads_newest_first ? radio->backlog_count - 1 - i : i;
        after(delay, network_send, radio->backlog[next]);
    }
    radio->backlog = NULL;
    radio->backlog_count = 0;
}

static void change_state(struct radio *radio)
{
    struct wearer *wearer = radio->wearer;
    int64_t rarity = radio->reports_to_a_change;
    if (radio->changes_client_id && !wearer->emergency && one_in(3)) {
        take_new_client_id(wearer);
        radio->last_fix = NULL; /* as after a restart of the radio's client */
    }
    if (one_in(wearer->emergency ? MIN_OF(rarity, 3) : rarity))
        toggle_emergency(wearer);
    if (one_in(rarity))
        radio->indoors = !radio->indoors;
    if (one_in(4))
        radio->place = (int)between(0, PLACES - 1);
    if (radio->has_outages && one_in(radio->out_of_reach ? 8 : 5))
        radio->out_of_reach = !radio->out_of_reach;
    if (!radio->out_of_reach)
        send_backlog(radio);
}

static void report(void *arg)
{
    struct radio *radio = arg;
    if (radio->wearer->erased_as || sim.now >= sim.end) {
        send_backlog(radio);
        return;
    }
    change_state(radio);
    struct message *message = message_new(device_in_use(radio->wearer));
    message->episode = radio->wearer->emergency;
    message->clock_is_right = radio_time(radio) == sim.now;
    if (!radio->indoors && !radio->never_has_fix) {
        radio->last_fix = fix_new(radio->place, radio_time(radio));
        radio->last_fix->clock_is_stuck = radio->stuck_at != 0;
    }
    if (!radio->indoors || radio->repeats_fix || message->episode)
        message->fix = radio->last_fix;
    /* A radio dates what it keeps for later, if no fix does. */
    if (radio->dates_reports || (radio->out_of_reach && !message->fix))
        message->date = radio_time(radio);
    else if (message->fix)
        message->date = message->fix->date;
    if (radio->out_of_reach) {
        message->uploaded = radio->marks_uploads;
        radio->backlog =
            arena_extend(&sim.arena, radio->backlog, radio->backlog_count, sizeof message);
        radio->backlog[radio->backlog_count++] = message;
    } else {
        after(between(1, 40), network_send, message);
    }
    after(radio->period + between(0, radio->period / 10), report, radio);
}

static void set_clock_back(void *arg)
{
    struct radio *radio = arg;
    time_ms step = one_in(2) ? HOUR : between(10 * SECOND, 2 * MINUTE);
    radio->clock_error -= step;
    story(radio->wearer->number, "the clock of %s is set back by %.3f", radio->wearer->id,
          (double)step / SECOND);
}

static void choose_clock(struct radio *radio)
{
    time_ms error = one_in(2) ? between(2 * SECOND, 50 * SECOND) : between(2 * MINUTE, 2 * HOUR);
    enum clock_kind kind = one_in(2) ? CLOCK_RIGHT : (enum clock_kind)between(1, CLOCK_SET_BACK);
    if (kind == CLOCK_AHEAD || (kind == CLOCK_SET_BACK && one_in(3)))
        radio->clock_error = error;
    else if (kind == CLOCK_BEHIND)
        radio->clock_error = -error;
    else if (kind == CLOCK_YEARS_BEHIND)
        radio->clock_error = -DAY * 7 * 1024; /* the GPS week number has rolled over */
    else if (kind == CLOCK_STUCK)
        radio->stuck_at = sim.now + (one_in(2) ? error : -error);
    if (kind == CLOCK_SET_BACK)
        after(between(0, sim.end - sim.now), set_clock_back, radio);
}

static void switch_on(struct wearer *wearer)
{
    struct radio *radio = NEW(struct radio);
    *radio = (struct radio){wearer, between(2 * SECOND, 5 * SECOND), between(3, 8)};
    radio->dates_reports = one_in(3);
    radio->repeats_fix = one_in(3);
    radio->marks_uploads = one_in(2);
    radio->uploads_newest_first = one_in(2);
    radio->never_has_fix = one_in(10);
    if (sim.scenario == SCENARIO_STORM) {
        radio->period = 100;
        radio->reports_to_a_change = 2;
    } else {
        radio->period /= sim.scenario == SCENARIO_SHORT ? 3 : 1;
        radio->changes_client_id = one_in(6);
        radio->has_outages = one_in(2);
        choose_clock(radio);
    }
    story(wearer->number, "%s is %s%s; the clock is %s %.3f", wearer->id,
          wearer->listed ? "listed" : "not listed", wearer->linked ? " and has two IDs" : "",
          radio->stuck_at ? "stuck at" : "off by", seconds_at(radio_time(radio)));
    take_new_client_id(wearer);
    after(between(0, radio->period), report, radio);
}

void radios_begin(void)
{
    bool rejects = sim.settings.unknown_users == UNKNOWN_USERS_REJECT;
    wearer_count = sim.scenario == SCENARIO_STORM ? MOST_WEARERS : (int)between(2, MOST_WEARERS);
    FOR_EACH_WEARER (wearer) {
        wearer->number = (int)(wearer - wearers);
        wearer->id = arena_printf(&sim.arena, "sip:u%d@example.org", wearer->number);
        wearer->second_id = arena_printf(&sim.arena, "sip:u%d@data.example.org", wearer->number);
        wearer->listed = !one_in(3);
        wearer->linked = !wearer->listed && !rejects && !one_in(3);
        switch_on(wearer);
    }
}
