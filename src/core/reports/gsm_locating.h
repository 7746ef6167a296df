/*
 * GSM handsets: users with an MSISDN, who report nothing and are located by the network, at once in
 * an emergency call (TS 51.010 70.10.2.1). A handset's UE is named "gsm:" and its MSISDN.
 */
#pragma once

#include "core/clients/channel.h"
#include "store/location.h"

#define HANDSET_BEING_LOCATED "the handset is being located"

/*
 * For a server. Raises the emergency, which is on disk when the call ends, and has the handset
 * located. If that fails, for whatever reason, the emergency gets the cause.
 */
enum status gsm_locating_begin_call(struct gsm_locating *handsets, struct call *call,
                                    const char *id);

/* The GSM channel, but for `query` and `slow_query`, which its adapter adds. A route is an MSISDN.
 */
struct channel gsm_locating_channel(void);

/* What the channel keeps of a query. */
struct gsm_handset_query {
    client_ticket ticket;
    const char *user, *ue, *request_id;
};

/* Stores the position, whether or not anyone still waits for it, and answers the ticket. */
void gsm_locating_take_fix(struct gsm_locating *handsets, const struct gsm_handset_query *query,
                           const struct position *position, time_ms now);
