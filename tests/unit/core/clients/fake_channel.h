/* A channel that records what core sends, in a world that has one attached for SIP. */
#pragma once

#include "core/clients/registrations.h"
#include "core/world.h"

enum message_kind { MESSAGE_CONFIGURATION, MESSAGE_QUERY, MESSAGE_HISTORY };

struct message {
    enum message_kind kind;
    client_ticket ticket;
    time_ms sent_at;
    const char *user, *ue, *route, *identity;
    const struct client_configuration *configuration;
    const char *request_id;
    enum history_action action;
    time_ms from;
};

extern struct fake_channel {
    struct channel channel;
    bool answers; /* at once, with `outcome` */
    enum client_outcome outcome;
    struct message *messages;
    size_t count, taken;
    struct arena arena;
} radio;

int radio_set_up(void **state);
int radio_tear_down(void **state);
#define RADIO_TEST(name) cmocka_unit_test_setup_teardown(name, radio_set_up, radio_tear_down)

/* Drains core and starts it again, with the channel attached. */
void radio_restart(time_ms downtime);

/* The next message, which must be there and of this kind. */
struct message take(enum message_kind kind);
#define assert_nothing_sent() assert_int_equal(radio.count, radio.taken)

void answer(struct message message, enum client_outcome outcome, const char *cause);

/* A report from the user's own client, over the channel. */
void hear(const char *id, struct location location);

/* By the SIP core, for an hour. `client_id` may be NULL. */
const struct registration *sign_on(const char *id, const char *sip_identity, const char *client_id);
