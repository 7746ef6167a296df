/* Notifications as SIP MESSAGEs, with the content of TS 23.280 10.9.2.7 and 10.9.2.14. */
#pragma once

#include "core/feeds/subscriptions.h"
#include "mcx/outbox.h"

/* Of a configuration that a client made. Its callback is that client, and its context the route. */
#define MCX_CLIENT_DIALECT "sip-client"

struct mcx_courier {
    struct courier base;
    const struct mcx_outbox *outbox;
    const struct core *core; /* for clients only */
};

/* Both make it ready for subscriptions_add_courier. The first takes sip: and sips: callbacks. */
void mcx_courier_init_for_servers(struct mcx_courier *courier, const struct mcx_outbox *outbox);
void mcx_courier_init_for_clients(struct mcx_courier *courier, const struct mcx_outbox *outbox,
                                  const struct core *core);
