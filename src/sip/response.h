/*
 * Writes responses (RFC 3261 8.2.6). They are mostly the request's own lines, so they are copied
 * as text: building them with sofia-sip would mean decoding, duplicating and encoding each.
 */
#pragma once

#include "base/buf.h"
#include "sip/server.h"

#define SIP_OVERLOAD_WARNING "more reports arrive than can be stored"

/* The fields that every response to this request repeats. `tag` joins a To that has none. */
void sip_response_echo(struct buf *out, const struct sip_message *request,
                       const struct sip_flow *flow, const char *tag);

/* The fields that the answer adds. */
void sip_response_explain(struct buf *out, const struct sip_answer *answer,
                          const struct sip_flow *flow);

/* A whole response, from what those two wrote. */
void sip_response_write(struct buf *out, unsigned status, struct span echo, struct span lines);

/*
 * A whole 503 for a request that came by a stream, made by copying lines of its head, which is not
 * parsed. It costs a small part of what an ordinary response does. Via gains no `received`.
 */
void sip_response_write_overloaded(struct buf *out, struct span head);
