/* The server that a command sends to. */
#pragma once

#include "cli/options.h"
#include "sip/flow.h"

struct peer {
    const char *address; /* as in lmsd.conf: udp://127.0.0.1:5060 */
    const char *uri;
};

/* Reads the address into `server`. STATUS_INVALID names the option at fault. */
enum status peer_check(const struct peer *peer, struct sip_endpoint *server, struct fault *fault);

/* Our address on the way to the server. */
enum status peer_local_address(union address *local, const union address *server,
                               struct fault *fault);

/* Rows for a command's option table. `owner` has a member `peer`. */
/* clang-format off */
#define PEER_OPTIONS(owner, schemes)                                                 \
    {OPTION(owner, peer.address, "to", OPTION_TEXT), "ADDRESS",                      \
     "where the server listens, " schemes, "udp://127.0.0.1:5060"},                 \
    {OPTION(owner, peer.uri, "uri", OPTION_TEXT), "URI",                             \
     "the server's public service identity", "sip:lms@mc.example.org"}
/* clang-format on */
