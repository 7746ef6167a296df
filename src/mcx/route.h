/* The route of a client's address, which core keeps as text: its service, and the flow to it. */
#pragma once

#include "mcx/service.h"
#include "sip/flow.h"

struct mcx_route {
    const struct mcx_service *service;
    struct sip_flow flow; /* zeroed if only the proxy leads there */
};

/* Reads "mcdata udp 192.0.2.7:5060 192.0.2.1:5060 5060", or "mcdata". NULL means MCPTT. */
struct mcx_route mcx_route_parse(const char *text);

enum { MCX_ROUTE_TEXT_SIZE = sizeof "mcvideo " + SIP_FLOW_TEXT_SIZE, MCX_CACHED_FLOWS = 256 };

/* Reports come by few flows, so each is spelt out once. Zeroed, it is ready for use. */
struct mcx_route_cache {
    struct mcx_cached_flow {
        struct sip_flow flow;
        char texts[MCX_SERVICE_COUNT][MCX_ROUTE_TEXT_SIZE];
    } slots[MCX_CACHED_FLOWS];
};

/* The text lasts until the cache is asked about another flow. */
const char *mcx_route_text(struct mcx_route_cache *cache, const struct mcx_service *service,
                           const struct sip_flow *flow);
