#include "lms-sim/fleet.h"

#include "base/list.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define ID_PREFIX "sip:radio"
#define REGISTRATION_LIFETIME HOUR
#define REGISTRATION_RETRY MINUTE

enum { REGISTRATIONS_IN_FLIGHT = 128 };

/* Alternates between waiting to begin and waiting to end. */
struct mishap {
    struct timer timer;
    bool under_way;
};

struct member {
    struct fleet *fleet;
    struct radio *radio;
    struct dice dice;
    struct mishap emergency, outage;
    struct timer refresh;
    struct list_link turn; /* in the fleet's queue, while `queued` */
    bool queued, started, registered;
    bool leaving; /* the end of its registration has been sent */
};

struct fleet {
    struct fleet_settings settings;
    struct airwaves airwaves;
    struct bearer *bearer;
    struct member *members;
    struct list queue; /* of those whose registration is to be sent */
    size_t registering;
    bool sending; /* a link may end a registration from within the call that sends it */
    bool stopping;
    struct fleet_counts counts;
};

static void send_report(void *arg, const struct radio *radio, const struct report *report,
                        bool late)
{
    struct fleet *fleet = arg;
    fleet->counts.reports++;
    fleet->counts.late += late;
    fleet->bearer->send_report(fleet->bearer, radio, report, late);
}

static void send_registrations(struct fleet *fleet)
{
    if (fleet->sending)
        return;
    fleet->sending = true;
    while (fleet->registering < REGISTRATIONS_IN_FLIGHT && fleet->queue.count) {
        struct member *member = CONTAINER_OF(list_pop(&fleet->queue), struct member, turn);
        member->queued = false;
        if (fleet->stopping && !member->registered)
            continue;
        member->leaving = fleet->stopping;
        fleet->registering++;
        fleet->bearer->send_registration(fleet->bearer, member->radio,
                                         fleet->stopping ? 0 : REGISTRATION_LIFETIME);
    }
    fleet->sending = false;
}

static void enqueue(struct member *member)
{
    if (!member->queued)
        list_append(&member->fleet->queue, &member->turn);
    member->queued = true;
}

static void on_refresh(struct timer *timer, time_ms now UNUSED)
{
    struct member *member = CONTAINER_OF(timer, struct member, refresh);
    enqueue(member);
    send_registrations(member->fleet);
}

/* Mishaps begin as a Poisson process. */
static void await_change(struct member *member, struct mishap *mishap, struct mishap_rate rate,
                         time_ms now)
{
    if (rate.per_hour <= 0)
        return;
    double hours = -log(1 - dice_between(&member->dice, 0, 1)) / rate.per_hour;
    time_ms wait = mishap->under_way ? rate.duration : 1 + llround(fmin(hours, 1e6) * HOUR);
    timers_start(member->fleet->airwaves.timers, &mishap->timer, now + wait);
}

/* Returns whether it is now under way. */
static bool toggle(struct member *member, struct mishap *mishap, struct mishap_rate rate,
                   int64_t *begun, time_ms now)
{
    mishap->under_way = !mishap->under_way;
    *begun += mishap->under_way;
    await_change(member, mishap, rate, now);
    return mishap->under_way;
}

static void on_emergency(struct timer *timer, time_ms now)
{
    struct member *member = CONTAINER_OF(timer, struct member, emergency.timer);
    struct fleet *fleet = member->fleet;
    bool begun = toggle(member, &member->emergency, fleet->settings.emergencies,
                        &fleet->counts.emergencies, now);
    radio_set_emergency(member->radio, begun, now);
}

static void on_outage(struct timer *timer, time_ms now)
{
    struct member *member = CONTAINER_OF(timer, struct member, outage.timer);
    struct fleet *fleet = member->fleet;
    bool begun =
        toggle(member, &member->outage, fleet->settings.outages, &fleet->counts.outages, now);
    radio_set_covered(member->radio, !begun);
}

/* First reports are spread over the period, so that the fleet does not report in step. */
static void start_member(struct member *member, time_ms now)
{
    const struct fleet_settings *settings = &member->fleet->settings;
    double delay = dice_between(&member->dice, 0, (double)settings->default_period);
    member->started = true;
    radio_switch_on(member->radio, llround(delay), now);
    await_change(member, &member->emergency, settings->emergencies, now);
    await_change(member, &member->outage, settings->outages, now);
}

static void stop_member(struct member *member)
{
    struct timers *timers = member->fleet->airwaves.timers;
    timers_stop(timers, &member->emergency.timer);
    timers_stop(timers, &member->outage.timer);
    timers_stop(timers, &member->refresh);
    radio_switch_off(member->radio);
}

struct fleet *fleet_new(const struct fleet_settings *settings, struct timers *timers, time_ms now)
{
    struct fleet *fleet = mem_alloc(sizeof *fleet);
    fleet->settings = *settings;
    fleet->airwaves =
        (struct airwaves){timers, settings->territory,    settings->default_period, send_report,
                          fleet,  settings->holds_backlog};
    fleet->counts.radios = settings->radios;
    fleet->members = mem_resize(NULL, (size_t)settings->radios, sizeof *fleet->members);
    for (int64_t i = 0; i < settings->radios; i++) {
        const uint32_t number = (uint32_t)(settings->first + i);
        struct member *member = &fleet->members[i];
        *member = (struct member){.fleet = fleet,
                                  .dice = {(uint64_t)settings->seed << 32 | number},
                                  .emergency.timer.fire = on_emergency,
                                  .outage.timer.fire = on_outage,
                                  .refresh.fire = on_refresh};
        member->radio = radio_new(&fleet->airwaves, number, dice_roll(&member->dice), now);
    }
    return fleet;
}

void fleet_free(struct fleet *fleet)
{
    if (!fleet)
        return;
    for (int64_t i = 0; i < fleet->settings.radios; i++) {
        stop_member(&fleet->members[i]);
        radio_free(fleet->members[i].radio);
    }
    free(fleet->members);
    free(fleet);
}

void fleet_start(struct fleet *fleet, struct bearer *bearer)
{
    fleet->bearer = bearer;
    for (int64_t i = 0; i < fleet->settings.radios; i++)
        enqueue(&fleet->members[i]);
    send_registrations(fleet);
}

void fleet_stop(struct fleet *fleet)
{
    fleet->stopping = true;
    for (int64_t i = 0; i < fleet->settings.radios; i++) {
        stop_member(&fleet->members[i]);
        enqueue(&fleet->members[i]);
    }
    send_registrations(fleet);
}

size_t fleet_outstanding(const struct fleet *fleet)
{
    const struct fleet_counts *counts = &fleet->counts;
    return fleet->queue.count + fleet->registering +
           (size_t)(counts->reports - counts->acknowledged - counts->failed);
}

const struct fleet_counts *fleet_counts(const struct fleet *fleet)
{
    return &fleet->counts;
}

char *fleet_radio_id(char id[FLEET_ID_SIZE], const struct radio *radio)
{
    snprintf(id, FLEET_ID_SIZE, ID_PREFIX "%04" PRIu32 "@mc.example.org", radio_number(radio));
    return id;
}

char *fleet_client_id(char id[FLEET_CLIENT_ID_SIZE], const struct radio *radio)
{
    snprintf(id, FLEET_CLIENT_ID_SIZE, "urn:uuid:00000000-0000-4000-8000-%012" PRIu32,
             radio_number(radio));
    return id;
}

struct radio *fleet_find(const struct fleet *fleet, const char *id)
{
    if (strncasecmp(id, ID_PREFIX, strlen(ID_PREFIX)) != 0)
        return NULL;
    struct span rest = span_of(id + strlen(ID_PREFIX));
    int64_t number = 0;
    if (!span_to_int(span_cut(&rest, '@'), &number) || number < fleet->settings.first ||
        number >= fleet->settings.first + fleet->settings.radios)
        return NULL;
    return fleet->members[number - fleet->settings.first].radio;
}

enum status fleet_configure(struct fleet *fleet, struct radio *radio, const struct orders *orders,
                            bool update, time_ms now, struct fault *fault)
{
    const bool first = !radio_is_configured(radio);
    enum status status = radio_configure(radio, orders, update, now, fault);
    if (status == STATUS_OK) {
        fleet->counts.configured += first;
        fleet->counts.configurations++;
    }
    return status;
}

void fleet_answer(struct fleet *fleet, struct radio *radio, const char *request_id, time_ms now)
{
    fleet->counts.requests++;
    radio_answer(radio, request_id, now);
}

void fleet_note_registration(struct fleet *fleet, const struct radio *radio, bool taken,
                             time_ms now)
{
    struct member *member = &fleet->members[radio_number(radio) - fleet->settings.first];
    fleet->registering--;
    if (!fleet->stopping) {
        member->registered = taken;
        timers_start(fleet->airwaves.timers, &member->refresh,
                     now + (taken ? REGISTRATION_LIFETIME / 2 : REGISTRATION_RETRY));
        if (!member->started) {
            fleet->counts.registered += taken;
            fleet->counts.unregistered += !taken;
            start_member(member, now);
        }
    } else if (taken && !member->leaving) { /* it was on its way when the fleet stopped */
        member->registered = true;
        enqueue(member);
    }
    send_registrations(fleet);
}

void fleet_note_report(struct fleet *fleet, bool acknowledged)
{
    fleet->counts.acknowledged += acknowledged;
    fleet->counts.failed += !acknowledged;
}
