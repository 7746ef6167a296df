/* Integrity (TS 24.379 6.6.3): one more part, with a detached signature of each XML part. */
#pragma once

#include "mcx/protection/protection.h"
#include "sip/body.h"

#define SIGNATURES_TYPE "application/vnd.3gpp.mcptt-signed+xml"

/*
 * True if every signature holds and every part that we read is signed, or if there are no
 * signatures and none are demanded.
 */
bool signatures_verify(struct unsealing *unsealing, struct sip_parts parts, struct arena *arena);

/* Gives each part a Content-ID, and returns the part that signs them. */
struct sip_part signatures_make(struct sip_part *parts, size_t count, const struct sealing *sealing,
                                struct arena *arena);
