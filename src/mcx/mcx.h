/* MC location over SIP: takes requests from a SIP stack, and carries them out on core. */
#pragma once

#include "core/core.h"
#include "sip/stack.h"

struct mcx;

/*
 * Registers with the stack, and tells it which reports were stored just before a restart. Free the
 * stack first, and only once both it and core are idle.
 */
enum status mcx_open(struct mcx **mcx, struct sip_stack *stack, struct core *core,
                     const struct limits *limits, struct fault *fault);

/* Safe on NULL. */
void mcx_free(struct mcx *mcx);
