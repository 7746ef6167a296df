/*
 * Carries reports to core, losing and doubling some, and sends again those that got 5xx or no
 * answer. A report's cell and a fix's latitude hold their numbers, so both can be traced back.
 */
#include "control_room.h"
#include "core/reports/reports.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST_MESSAGES = 8192, MOST_ATTEMPTS = 4 };

#define CELL_PREFIX "001010-"
#define FIRST_LATITUDE 48.0
#define LATITUDE_STEP 1e-6

static struct message *messages[MOST_MESSAGES];
static struct fix *fixes[MOST_MESSAGES];

struct message *message_new(struct device *device)
{
    static int count;
    struct message *message = messages[++count] = NEW(struct message);
    *message = (struct message){.device = device, .number = count};
    list_append(&device->messages, &message->link);
    return message;
}

struct fix *fix_new(int place, time_ms date)
{
    static int count;
    struct fix *fix = fixes[++count] = NEW(struct fix);
    *fix = (struct fix){count, place, sim.now, date};
    return fix;
}

/* Places are 7 km apart, and all fixes of one lie within a kilometre of its centre. */
struct geo_point place_centre(int place)
{
    return (struct geo_point){FIRST_LATITUDE, 2 + place * 0.1};
}

struct message *message_of(const struct location *location)
{
    const char *cell = location->network.ecgi;
    return cell ? messages[strtol(cell + strlen(CELL_PREFIX), NULL, 16)] : NULL;
}

struct fix *fix_of(const struct location *location)
{
    const struct position *position = location->position;
    return position ? fixes[lround((position->point.lat - FIRST_LATITUDE) / LATITUDE_STEP)] : NULL;
}

struct device *device_of(const struct location *location)
{
    const struct message *message = message_of(location);
    return message ? message->device : NULL;
}

static void send_again(struct message *message)
{
    if (message->attempts < MOST_ATTEMPTS)
        after(between(500, 4 * SECOND), network_send, message);
}

static void on_answer(void *arg, enum status status)
{
    const struct arrival *arrival = arg;
    struct message *message = arrival->message;
    if (status == STATUS_OK) {
        message->stored = true;
        positions_note_stored(arrival);
        alarms_note_stored(arrival);
        return;
    }
    message->device->run = 0;
    story(message->device->wearer->number, "report %d is answered: %s", message->number,
          answer_name(status));
    if (status == NO_ANSWER || status == STATUS_FAILED || status == STATUS_BUSY)
        send_again(message);
}

/* At the limit of devices, an emergency takes the place of one of the others. */
static void note_displacement(const struct device *newcomer)
{
    size_t others = 0;
    FOR_EACH (struct device, device, &newcomer->wearer->devices)
        others += device != newcomer && device->last_arrival ? 1 : 0;
    if (others < sim.settings.limits.units_per_user)
        return;
    FOR_EACH (struct device, device, &newcomer->wearer->devices) {
        if (device == newcomer || !device->last_arrival)
            continue;
        device->may_be_displaced = true;
        FOR_EACH (struct episode, episode, &device->episodes)
            episode->evident_since = 0;
    }
}

static void tell_arrival(const struct message *message)
{
    char episode[32] = "routine", date[32] = "undated", fix[64] = "no fix";
    if (message->episode)
        snprintf(episode, sizeof episode, "EMERGENCY %d", message->episode->number);
    if (message->date)
        snprintf(date, sizeof date, "dated %.3f", seconds_at(message->date));
    if (message->fix)
        snprintf(fix, sizeof fix, "fix %d at place %d dated %.3f", message->fix->number,
                 message->fix->place, seconds_at(message->fix->date));
    story(message->device->wearer->number, "report %d of %s arrives: %s, %s, %s%s", message->number,
          message->device->ue, episode, date, fix, message->uploaded ? ", uploaded" : "");
}

static void submit(struct arrival *arrival)
{
    static const struct principal mc_server = {ROLE_SERVER, "sip:mcptt@example.org"};
    const struct message *message = arrival->message;
    const struct wearer *wearer = message->device->wearer;
    const char *ids[] = {wearer->id, wearer->second_id};
    char cell[32];
    snprintf(cell, sizeof cell, CELL_PREFIX "%07X", (unsigned)message->number);
    struct position position = {0};
    struct report report = {{.ids = {ids, wearer->linked ? 2 : 0},
                             .ue = message->device->ue,
                             .initial_label = INITIAL_LABEL,
                             .emergency = message->episode != NULL,
                             .uploaded = message->uploaded,
                             .measured_at = message->date,
                             .network.ecgi = cell}};
    if (message->fix) {
        position.point = place_centre(message->fix->place);
        position.point.lat += message->fix->number * LATITUDE_STEP;
        position.measured_at = message->fix->date;
        report.location.position = &position;
    }
    struct call *call = server_call(
        wearer->linked ? mc_server : (struct principal){ROLE_USER, wearer->id}, on_answer, arrival);
    server_await(call, reports_submit(server.core->reports, call, &report, 1));
}

static void arrive(void *arg)
{
    static uint64_t count;
    struct message *message = arg;
    if (message->device->wearer->erased_as)
        return;
    /* A date that equals the time of arrival would look like that of a clock that is right. */
    if (message->date == sim.now) {
        after(1, arrive, message);
        return;
    }
    message->attempts++;
    if (!server.core) {
        send_again(message);
        return;
    }
    struct arrival *arrival = NEW(struct arrival);
    *arrival = (struct arrival){message, ++count, sim.now, server.life};
    if (verdict->tells_story)
        tell_arrival(message);
    if (message->episode && (message->device->may_be_displaced ||
                             !shown_location(message->device, (struct measure){0})))
        note_displacement(message->device);
    message->arrived_at = sim.now;
    message->last_arrival = message->device->last_arrival = arrival->number;
    positions_note_arrival(arrival);
    alarms_note_arrival(arrival);
    submit(arrival);
}

void network_send(void *message)
{
    if (one_in(15))
        return;
    arrive(message);
    if (one_in(15))
        after(between(1, 6 * SECOND), arrive, message);
}
