/*
 * The queue through which all of core's messages to clients pass, by priority and at a bounded
 * rate. Each message ends in one call of its `done`, unless it is cancelled. Callbacks come from
 * core's timers, and never from within another call.
 */
#pragma once

#include "core/clients/channel.h"

/* A priority is served only while nothing waits at those before it. Within one, owners take turns.
 */
enum send_priority {
    SEND_EMERGENCY,     /* given by the queue itself to any message for a unit in an emergency */
    SEND_PROMPT,        /* a request to a few units */
    SEND_SINGLE_CHANGE, /* a configuration for a few units */
    SEND_MASS_QUERY,
    SEND_MASS_CHANGE,
    SEND_PRIORITY_COUNT
};

struct outgoing {
    /* Set by the sender. `send` hands the ticket to the channel, or else to channel_answer. */
    void (*send)(struct outgoing *outgoing, struct channel *channel, const struct recipient *to,
                 time_ms now);
    void (*done)(struct outgoing *outgoing, enum client_outcome outcome, const char *cause,
                 time_ms now); /* may free the message; `cause` stays valid */
    uint32_t unit;
    const char *owner; /* the principal who asked, or NULL; it must last as long as the message */

    client_ticket ticket; /* 0 unless it is with a channel */
    enum channel_kind channel;
    enum client_outcome outcome;
    char *cause;
    struct list *list; /* NULL unless it is under way */
    struct lane *lane; /* NULL unless it waits for its turn */
    struct list_link link;
};

/* A message whose unit has no address when its turn comes ends as CLIENT_UNREACHABLE. */
void outgoing_start(struct send_queue *queue, struct outgoing *outgoing,
                    enum send_priority priority, time_ms now);

/* Raises the message to this priority, if it is waiting at a lower one. */
void outgoing_hurry(struct send_queue *queue, struct outgoing *outgoing,
                    enum send_priority priority);

/* No callback follows. Safe on one that is not under way. */
void outgoing_cancel(struct send_queue *queue, struct outgoing *outgoing);

/* In words, for when the channel gives no cause. */
const char *client_outcome_cause(enum client_outcome outcome);

/* The priority of a request that goes to `count` units at once. */
enum send_priority send_priority_for(size_t count);
