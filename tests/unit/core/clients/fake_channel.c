#include "core/clients/fake_channel.h"

struct fake_channel radio;

static void record(struct message message, const struct recipient *to)
{
    message.sent_at = world.now;
    message.user = arena_strdup(&radio.arena, to->ids.items[0]);
    message.ue = arena_strdup(&radio.arena, to->ue);
    message.route = arena_strdup(&radio.arena, to->address.route);
    message.identity = arena_strdup(&radio.arena, to->address.identity);
    message.request_id = arena_strdup(&radio.arena, message.request_id);
    radio.messages = arena_extend(&radio.arena, radio.messages, radio.count, sizeof message);
    radio.messages[radio.count++] = message;
    if (radio.answers)
        channel_answer(world.core, message.ticket, radio.outcome, NULL, world.now);
}

static void on_configure(UNUSED struct channel *channel, client_ticket ticket,
                         const struct recipient *to, const struct client_configuration *sent)
{
    sent = schema_copy(&client_configuration_schema, sent, &radio.arena);
    record((struct message){MESSAGE_CONFIGURATION, ticket, .configuration = sent}, to);
}

static void on_query(UNUSED struct channel *channel, client_ticket ticket,
                     const struct recipient *to, const struct client_query *query)
{
    record((struct message){MESSAGE_QUERY, ticket, .request_id = query->request_id}, to);
}

static void on_history(UNUSED struct channel *channel, client_ticket ticket,
                       const struct recipient *to, const struct history_order *order)
{
    record((struct message){MESSAGE_HISTORY, ticket, .request_id = order->request_id,
                            .action = order->action, .from = order->from},
           to);
}

int radio_set_up(void **state)
{
    world_set_up(state);
    radio = (struct fake_channel){.channel = {CHANNEL_SIP, .wire = {UINT64_MAX, ~0U, 1},
                                              .configure = on_configure, .query = on_query,
                                              .history = on_history},
                                  .answers = true};
    channel_attach(world.core, &radio.channel, world.now);
    return 0;
}

int radio_tear_down(void **state)
{
    world_tear_down(state);
    arena_free(&radio.arena);
    return 0;
}

void radio_restart(time_ms downtime)
{
    core_drain(world.core, world.now);
    world_restart(downtime);
    channel_attach(world.core, &radio.channel, world.now);
}

struct message take(enum message_kind kind)
{
    assert_true(radio.taken < radio.count);
    assert_int_equal(radio.messages[radio.taken].kind, kind);
    return radio.messages[radio.taken++];
}

void answer(struct message message, enum client_outcome outcome, const char *cause)
{
    channel_answer(world.core, message.ticket, outcome, cause, world.now);
    world_settle();
}

void hear(const char *id, struct location location)
{
    struct report heard = {location, .address = {CHANNEL_SIP, "flow", id}};
    assert_ok(reports_submit(world.core->reports, as(USER(id)), &heard, 1));
}

const struct registration *sign_on(const char *id, const char *sip_identity, const char *client_id)
{
    const struct registration *stored;
    struct registration registration = {.ids = STRINGS(id),
                                        .client_id = client_id,
                                        .sip_identity = sip_identity,
                                        .address = {CHANNEL_SIP, "core", sip_identity},
                                        .expires_at = world.now + HOUR};
    assert_ok(registrations_create(world.core->registrations, as(SERVER), &registration, &stored));
    return stored;
}
