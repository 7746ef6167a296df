/* Core's channel to SIP clients: configurations (TS 24.379 13.2.2) and requests (13.2.3.1). */
#pragma once

#include "core/clients/channel.h"
#include "mcx/outbox.h"

struct mcx_channel {
    struct channel base;
    struct core *core;
    const struct mcx_outbox *outbox;
};

/* Makes it ready for channel_attach. */
void mcx_channel_init(struct mcx_channel *channel, struct core *core,
                      const struct mcx_outbox *outbox);
