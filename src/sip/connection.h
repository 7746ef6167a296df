/* TCP and TLS connections, whichever side opened them. They close only from the loop. */
#pragma once

#include "sip/transport.h"

/* A transaction's hold on a connection, which is not closed for idleness meanwhile. */
struct sip_tie {
    struct sip_connection *connection; /* NULL once it has closed */
    struct list_link link;

    /* Called, unless NULL, once the tie is loose. `was_open`: something may have been sent. */
    void (*lost)(struct sip_tie *tie, bool was_open, const char *cause);
};

void sip_tie_fasten(struct sip_tie *tie, struct sip_connection *connection);

/* Safe on a tie that is loose. */
void sip_tie_loosen(struct sip_tie *tie);

/* Takes over a descriptor from accept(), and closes it if there are too many. */
void sip_connection_accept(struct sip_transport *transport, enum sip_protocol protocol,
                           int descriptor, const union address *peer);

struct sip_target {
    enum sip_protocol protocol;
    union address address;
    const char *name; /* what its certificate must bear; NULL for the address */
    bool optional;    /* UDP would do, so connecting gets little time and leaves room for others */
};

/* Reuses a connection to the target, or begins one. NULL with a fault. */
struct sip_connection *sip_connection_reach(struct sip_transport *transport,
                                            const struct sip_target *target, struct fault *fault);

/* The connection of this flow, if it can still carry a request and its response. */
struct sip_connection *sip_connection_find(const struct sip_transport *transport,
                                           const struct sip_flow *flow);

const struct sip_flow *sip_connection_flow(const struct sip_connection *connection);

/* False if too much is waiting already. */
bool sip_connection_request(struct sip_connection *connection, struct span bytes);

/* While a peer leaves many responses unread, its requests are left unread too. */
void sip_connection_respond(struct sip_connection *connection, struct span bytes);

void sip_connections_close_all(struct sip_transport *transport);
bool sip_connections_are_idle(const struct sip_transport *transport);
