/* The dispatcher's streams and callbacks. All but the console are slow, and at times down. */
#include "control_room.h"
#include "core/feeds/streams.h"
#include "core/feeds/subscriptions.h"

#include <assert.h>
#include <string.h>

enum { SLOW_STREAM = CONSOLE + 1, SLOW_CALLBACK, THINNED_CALLBACK, BATCH_LIMIT = 4 };

#define SCHEME "sim"
#define EVENTS (1U << EVENT_LOCATION | 1U << EVENT_EMERGENCY | 1U << EVENT_LABEL | 1U << EVENT_AREA)

static struct subscriber {
    time_ms latency, down_until;
    struct delivery *held;
    time_ms held_until;
    int64_t resume_after; /* of a stream */
} subscribers[MOST_SUBSCRIBERS];

/* The subscriptions that come and go. A callback names one by MOST_SUBSCRIBERS plus its index. */
static struct record **passing;
static size_t passing_count;

static int number_of(const struct subscriber *subscriber)
{
    return (int)(subscriber - subscribers);
}

static void finish(void *arg)
{
    struct subscriber *subscriber = arg;
    struct delivery *delivery = subscriber->held;
    if (!delivery || subscriber->held_until != sim.now)
        return;
    subscriber->held = NULL;
    if (sim.now < subscriber->down_until) {
        delivery_finish(delivery, &(struct delivery_failure){"down"}, sim.now);
        return;
    }
    for (size_t i = 0; i < delivery->count; i++) {
        subscriber_hears(number_of(subscriber), &delivery->events[i]);
        subscriber->resume_after = delivery->events[i].resume_after;
    }
    delivery_finish(delivery, NULL, sim.now);
}

static void take(void *arg, struct delivery *delivery, UNUSED time_ms now)
{
    struct subscriber *subscriber = arg;
    time_ms latency = sim.now < sim.end ? subscriber->latency : 0;
    assert(!subscriber->held);
    if (number_of(subscriber) >= SLOW_CALLBACK && sim.now >= subscriber->down_until)
        check_overtaking(number_of(subscriber), delivery);
    subscriber->held = delivery;
    subscriber->held_until = sim.now + latency;
    after(latency, finish, subscriber);
}

static void deliver(UNUSED struct courier *courier, const struct subscription *subscription,
                    struct delivery *delivery, time_ms now)
{
    size_t number = strtoul(subscription->callback + strlen(SCHEME ":"), NULL, 10);
    if (number < MOST_SUBSCRIBERS) {
        take(&subscribers[number], delivery, now);
        return;
    }
    const struct record *record = passing[number - MOST_SUBSCRIBERS];
    int who = record->owner ? record->owner->number : EVERYONE;
    const struct event *first = &delivery->events[0];
    expect(CHECK_RECORDS, !record->deleted, who, "deleted subscription %s delivers", record->id);
    expect(CHECK_RECORDS, first->seq > record->made_after_seq || first->type == EVENT_EMERGENCY,
           who, "subscription %s delivers what happened before it was made", record->id);
    delivery_finish(delivery, NULL, now);
}

const char *subscribers_callback(struct record *subscription, int version)
{
    passing = arena_extend(&sim.arena, passing, passing_count, sizeof subscription);
    passing[passing_count] = subscription;
    return arena_printf(&sim.arena, SCHEME ":%zu/%d", MOST_SUBSCRIBERS + passing_count++, version);
}

int64_t subscribers_console_seq(void)
{
    return subscribers[CONSOLE].resume_after;
}

static enum status allow(UNUSED struct courier *courier, UNUSED const char *callback,
                         UNUSED struct fault *fault)
{
    return STATUS_OK;
}

static void on_stream_ended(void *arg, enum stream_ending ending)
{
    expect(CHECK_TOLD_EMERGENCY, ending == STREAM_STOPPING, EVERYONE, "stream %d was cut off",
           number_of(arg));
}

void subscribers_connect(void)
{
    static const char *const schemes[] = {SCHEME};
    struct courier *courier = NEW(struct courier);
    *courier = (struct courier){SCHEME, {schemes, 1}, BATCH_LIMIT, allow, deliver};
    subscriptions_add_courier(server.core->subscriptions, courier);
    for (int i = CONSOLE; i <= SLOW_STREAM; i++) {
        struct stream_request request = {
            .events = EVENTS, .resumes = true, .after_seq = subscribers[i].resume_after};
        struct stream_outlet outlet = {take, on_stream_ended, &subscribers[i]};
        struct call *call = server_query(DISPATCHER);
        server_complete(
            call, streams_open(server.core->streams, call, &request, outlet, NEW(struct stream *)));
    }
}

void subscribers_disconnect(bool crashed)
{
    for (size_t i = 0; i < MOST_SUBSCRIBERS; i++) {
        if (subscribers[i].held && !crashed)
            delivery_finish(subscribers[i].held, &(struct delivery_failure){"cut off"}, sim.now);
        subscribers[i].held = NULL;
    }
}

static void go_down(void *arg)
{
    struct subscriber *subscriber = arg;
    time_ms duration = sim.scenario == SCENARIO_STORM ? 50 * SECOND : between(1, 40) * SECOND;
    subscriber->down_until = MIN_OF(sim.now + duration, sim.end);
    story(EVERYONE, "subscriber %d is down until %.3f", number_of(subscriber),
          seconds_at(subscriber->down_until));
}

void subscribers_begin(void)
{
    bool storm = sim.scenario == SCENARIO_STORM;
    subscribers_connect();
    subscribers[SLOW_STREAM].latency = between(1, 3 * SECOND);
    for (int i = SLOW_CALLBACK; i <= THINNED_CALLBACK; i++) {
        struct subscription subscription = {.targets.all = true,
                                            .events = EVENTS,
                                            .min_interval =
                                                i == THINNED_CALLBACK ? between(1, 10) * SECOND : 0,
                                            .callback = arena_printf(&sim.arena, SCHEME ":%d", i)};
        struct call *call = server_query(DISPATCHER);
        server_complete(call, subscriptions_create(server.core->subscriptions, call, &subscription,
                                                   NEW(const char *)));
        subscribers[i].latency = storm ? 10 : between(1, 2 * SECOND);
        if (storm || !one_in(3))
            after(storm ? 0 : between(0, sim.end - sim.now), go_down, &subscribers[i]);
    }
}
