/* What SIP adds to core's traces. */
#pragma once

#include "core/core.h"
#include "sip/stack.h"

/* Notes each request of a traced user, and its answer. Core must outlive the stack. */
void mcx_trace_requests(struct sip_stack *stack, struct core *core);
