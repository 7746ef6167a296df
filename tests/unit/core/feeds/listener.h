/* A subscriber or a stream's consumer that notes what it is told. It needs a world. */
#pragma once

#include "core/feeds/streams.h"
#include "core/feeds/subscriptions.h"
#include "core/world.h"

enum listener_mood { LISTENER_ACCEPTS, LISTENER_REFUSES, LISTENER_HANGS };

struct listener {
    struct courier courier;
    enum listener_mood mood;
    time_ms retry_after;
    struct delivery *held;
    size_t attempts;
    struct event *events; /* that it has accepted */
    size_t count, told;
    bool ended;
    enum stream_ending ending;
    struct arena arena;
};

/* They take the callbacks "one:" and "two:". */
extern struct listener one, two;

int listeners_set_up(void **state);
int listeners_tear_down(void **state);
#define LISTENING_TEST(name) \
    cmocka_unit_test_setup_teardown(name, listeners_set_up, listeners_tear_down)

/* world_restart, with the couriers put back. */
void listeners_restart(time_ms downtime);

/* Must succeed. The callback is "one:" and the targets are all, unless given. Returns its ID. */
const char *subscribe(struct principal who, struct subscription subscription);

struct stream *open_stream(struct listener *listener, struct principal who,
                           struct stream_request request);

/* Accepts the delivery that it holds, and all later ones. */
void listener_recover(struct listener *listener);

/*
 * What it has accepted since the last call, such as "anna@48 anna:emergency-start": the user, then
 * the latitude of a location or else the event's type and transition.
 */
const char *heard(struct listener *listener);
