/*
 * A fleet's link over SIP (TS 24.379 13). It plays the SIP core too: all radios share one socket,
 * and it asserts their identities and sends the third-party REGISTER for each.
 */
#pragma once

#include "lms-sim/fleet.h"
#include "lms-sim/peer.h"

struct uv_loop_s;

/* A `port` of 0 takes any. It accepts requests from the server's host alone. */
enum status sip_bearer_open(struct bearer **bearer, struct uv_loop_s *loop, struct fleet *fleet,
                            const struct peer *peer, uint16_t port, struct fault *fault);
