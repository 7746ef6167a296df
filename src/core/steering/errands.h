/*
 * One message to a client, from waiting its turn to its outcome. All that core sends passes through
 * here, at one pace. Callbacks come from core's timers, and never from within another call.
 */
#pragma once

#include "core/clients/channel.h"

/* A lane is served only while those before it are empty. */
enum errand_lane { LANE_PROMPT, LANE_SINGLE_CHANGE, LANE_MASS_QUERY, LANE_MASS_CHANGE, LANE_COUNT };

struct errand {
    /* Set by the owner. `send` hands the ticket to the channel, or else to channel_answer. */
    void (*send)(struct errand *errand, struct channel *channel, const struct recipient *to,
                 time_ms now);
    void (*done)(struct errand *errand, enum client_outcome outcome, const char *cause,
                 time_ms now); /* may free the errand, which `cause` outlasts */
    uint32_t unit;

    client_ticket ticket; /* 0 unless it is with a channel */
    enum channel_kind channel;
    enum client_outcome outcome;
    char *cause;
    struct list *list; /* NULL unless it is under way */
    struct list_link link;
};

/* An errand whose unit has no address when its turn comes is done as CLIENT_UNREACHABLE. */
void errand_start(struct errands *errands, struct errand *errand, enum errand_lane lane,
                  time_ms now);

/* Moves it up to this lane if it is waiting in a later one. */
void errand_hurry(struct errands *errands, struct errand *errand, enum errand_lane lane);

/* No callback follows. Safe on one that is not under way. */
void errand_cancel(struct errands *errands, struct errand *errand);

static inline bool errand_is_under_way(const struct errand *errand)
{
    return errand->list != NULL;
}

/* In words, for when the channel gives no cause. */
const char *client_outcome_cause(enum client_outcome outcome);

/* The lane for one of so many questions asked together. */
enum errand_lane errand_lane_for(size_t count);

/* Ends all that this channel holds as CLIENT_UNREACHABLE. */
void errands_abandon(struct errands *errands, enum channel_kind channel, time_ms now);
