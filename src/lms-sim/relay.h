/* A report as an IMS core relays it from a real client: over twice the size of a bare one. */
#pragma once

#include "base/buf.h"

#define RELAY_BOUNDARY "mcptt-boundary"
#define RELAY_BODY_TYPE "multipart/mixed;boundary=" RELAY_BOUNDARY

/* What the client, the P-CSCF and the S-CSCF have added, as whole lines. */
extern const char relay_headers[];

/* Replaces a location body with a multipart one, where it is indented and has a comment. */
void relay_wrap(struct buf *body);
