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
enum status handsets_begin_call(struct handsets *handsets, struct call *call, const char *id);

/* For the channel. */

/* Its `fallback`. The route is the MSISDN. */
bool handsets_address(struct channel *channel, const struct person *person, const char *ue,
                      struct arena *arena, struct client_address *address);

/* What the channel keeps of a query. */
struct handset_query {
    client_ticket ticket;
    const char *user, *ue, *request_id;
};

/* Stores the position, whether or not anyone still waits for it, and answers the ticket. */
void handsets_take_fix(struct handsets *handsets, const struct handset_query *query,
                       const struct position *position, time_ms now);
