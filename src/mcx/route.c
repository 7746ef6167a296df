#include "mcx/route.h"

#include "base/hash.h"

#include <stdio.h>

struct mcx_route mcx_route_parse(const char *text)
{
    struct span rest = span_of(text);
    const struct mcx_service *service = mcx_service_named(span_cut(&rest, ' '));
    struct mcx_route route = {service ? service : &mcx_services[0]};
    sip_flow_parse(&route.flow, rest);
    return route;
}

const char *mcx_route_text(struct mcx_route_cache *cache, const struct mcx_service *service,
                           const struct sip_flow *flow)
{
    struct mcx_cached_flow *slot =
        &cache->slots[hash_bytes(0, flow, sizeof *flow) % MCX_CACHED_FLOWS];
    if (!sip_flow_equals(&slot->flow, flow)) {
        slot->flow = *flow;
        for (size_t i = 0; i < MCX_SERVICE_COUNT; i++)
            slot->texts[i][0] = '\0';
    }
    char *text = slot->texts[service - mcx_services];
    if (!*text) {
        char flow_text[SIP_FLOW_TEXT_SIZE];
        snprintf(text, MCX_ROUTE_TEXT_SIZE, "%s %s", service->name,
                 sip_flow_format(flow_text, flow));
    }
    return text;
}
