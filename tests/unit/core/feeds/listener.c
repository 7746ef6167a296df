#include "core/feeds/listener.h"

#include <string.h>

enum { BATCH_LIMIT = 10 };

struct listener one, two;

static void accept_events(struct listener *listener, struct delivery *delivery)
{
    assert_true(delivery->count > 0);
    for (size_t i = 0; i < delivery->count; i++) {
        listener->events =
            arena_extend(&listener->arena, listener->events, listener->count, sizeof(struct event));
        listener->events[listener->count++] =
            *(struct event *)schema_copy(&event_schema, &delivery->events[i], &listener->arena);
    }
    delivery_finish(delivery, NULL, world.now);
}

static void take(void *arg, struct delivery *delivery, time_ms now)
{
    struct listener *listener = arg;
    assert_null(listener->held);
    listener->attempts++;
    if (listener->mood == LISTENER_HANGS)
        listener->held = delivery;
    else if (listener->mood == LISTENER_REFUSES)
        delivery_finish(delivery, &(struct delivery_failure){"down", listener->retry_after}, now);
    else
        accept_events(listener, delivery);
}

static void deliver(struct courier *courier, UNUSED const struct subscription *subscription,
                    struct delivery *delivery, time_ms now)
{
    take(CONTAINER_OF(courier, struct listener, courier), delivery, now);
}

static enum status check(UNUSED struct courier *courier, const char *callback, struct fault *fault)
{
    return strstr(callback, "outside") ? fault_set(fault, STATUS_FORBIDDEN, NULL, "not allowed")
                                       : STATUS_OK;
}

static void add_couriers(void)
{
    static const char *const schemes[] = {"one", "two"};
    one.courier = (struct courier){"one", {schemes, 1}, BATCH_LIMIT, check, deliver};
    two.courier = (struct courier){"two", {schemes + 1, 1}, BATCH_LIMIT, check, deliver};
    subscriptions_add_courier(world.core->subscriptions, &one.courier);
    subscriptions_add_courier(world.core->subscriptions, &two.courier);
}

static void drop_held(struct listener *listener)
{
    if (listener->held)
        delivery_finish(listener->held, &(struct delivery_failure){"cut off"}, world.now);
    listener->held = NULL;
}

int listeners_set_up(void **state)
{
    one = two = (struct listener){0};
    world_set_up(state);
    add_couriers();
    return 0;
}

int listeners_tear_down(void **state)
{
    drop_held(&one);
    drop_held(&two);
    core_drain(world.core, world.now);
    world_tear_down(state);
    arena_free(&one.arena);
    arena_free(&two.arena);
    return 0;
}

void listeners_restart(time_ms downtime)
{
    world_settle();
    drop_held(&one);
    drop_held(&two);
    world_restart(downtime);
    add_couriers();
}

const char *subscribe(struct principal who, struct subscription subscription)
{
    const char *id;
    subscription.callback = subscription.callback ? subscription.callback : "one:";
    subscription.targets.all |= targets_are_empty(&subscription.targets);
    assert_ok(subscriptions_create(world.core->subscriptions, as(who), &subscription, &id));
    return id;
}

static void on_ended(void *arg, enum stream_ending ending)
{
    struct listener *listener = arg;
    listener->ended = true;
    listener->ending = ending;
    drop_held(listener);
}

struct stream *open_stream(struct listener *listener, struct principal who,
                           struct stream_request request)
{
    struct stream *stream = NULL;
    assert_ok(streams_open(world.core->streams, as(who), &request,
                           (struct stream_outlet){take, on_ended, listener}, &stream));
    return stream;
}

void listener_recover(struct listener *listener)
{
    listener->mood = LISTENER_ACCEPTS;
    if (listener->held)
        accept_events(listener, listener->held);
    listener->held = NULL;
    world_wait(20 * SECOND);
}

static void describe(struct buf *out, const struct event *event)
{
    static const char *const transitions[] = {"",       "-start", "-end",  "-acknowledged",
                                              "-enter", "-exit",  "-ended"};
    const struct location *location = event->location;
    if (location)
        buf_add(out, location->ids.items[0] + 4, strcspn(location->ids.items[0] + 4, "@"));
    if (event->type != EVENT_LOCATION)
        buf_printf(out, ":%s%s", event_type_names[event->type], transitions[event->transition]);
    else if (location && location->position)
        buf_printf(out, "@%g", location->position->point.lat);
}

const char *heard(struct listener *listener)
{
    struct buf out = {0};
    world_wait(10);
    for (; listener->told < listener->count; listener->told++) {
        buf_add_text(&out, out.length ? " " : "");
        describe(&out, &listener->events[listener->told]);
    }
    const char *text = arena_strdup(&listener->arena, buf_text(&out));
    buf_free(&out);
    return text;
}
