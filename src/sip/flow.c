#include "sip/flow.h"

#include <stdio.h>
#include <string.h>

const char *const sip_protocol_names[] = {"", "udp", "tcp", "tls", NULL};

enum { MAPPED_AT = 12 }; /* where an IPv4 address lies within an IPv6 one */

static struct in6_addr host_of(const union address *address)
{
    if (address->any.sa_family == AF_INET6)
        return address->v6.sin6_addr;
    struct in6_addr host = {.s6_addr = {[10] = 0xff, [11] = 0xff}};
    memcpy(host.s6_addr + MAPPED_AT, &address->v4.sin_addr, sizeof address->v4.sin_addr);
    return host;
}

static union address address_of(const struct in6_addr *host, uint16_t port)
{
    union address address = {.v6 = {.sin6_port = htons(port)}};
    if (IN6_IS_ADDR_V4MAPPED(host)) {
        address.v4.sin_family = AF_INET;
        memcpy(&address.v4.sin_addr, host->s6_addr + MAPPED_AT, sizeof address.v4.sin_addr);
    } else {
        address.v6.sin6_family = AF_INET6;
        address.v6.sin6_addr = *host;
    }
    return address;
}

struct sip_flow sip_flow_make(enum sip_protocol protocol, const union address *peer,
                              const union address *local, uint16_t return_port)
{
    return (struct sip_flow){
        .peer_host = host_of(peer),
        .local_host = host_of(local),
        .peer_port = address_port(peer),
        .local_port = address_port(local),
        .return_port = return_port,
        .protocol = (uint16_t)protocol,
    };
}

union address sip_flow_peer(const struct sip_flow *flow)
{
    return address_of(&flow->peer_host, flow->peer_port);
}

union address sip_flow_local(const struct sip_flow *flow)
{
    return address_of(&flow->local_host, flow->local_port);
}

bool sip_flow_equals(const struct sip_flow *a, const struct sip_flow *b)
{
    return IN6_ARE_ADDR_EQUAL(&a->peer_host, &b->peer_host) &&
           IN6_ARE_ADDR_EQUAL(&a->local_host, &b->local_host) && a->peer_port == b->peer_port &&
           a->local_port == b->local_port && a->return_port == b->return_port &&
           a->protocol == b->protocol;
}

char *sip_flow_format(char text[SIP_FLOW_TEXT_SIZE], const struct sip_flow *flow)
{
    const union address peer = sip_flow_peer(flow), local = sip_flow_local(flow);
    char peer_text[ADDRESS_TEXT_SIZE], local_text[ADDRESS_TEXT_SIZE];
    snprintf(text, SIP_FLOW_TEXT_SIZE, "%s %s %s %u", sip_protocol_names[flow->protocol],
             address_format(peer_text, &peer), address_format(local_text, &local),
             flow->return_port);
    return text;
}

enum sip_protocol sip_protocol_parse(struct span name)
{
    for (enum sip_protocol protocol = SIP_UDP; protocol <= SIP_TLS; protocol++) {
        if (span_equals_nocase(name, sip_protocol_names[protocol]))
            return protocol;
    }
    return SIP_NO_PROTOCOL;
}

uint16_t sip_protocol_port(enum sip_protocol protocol)
{
    return protocol == SIP_TLS ? 5061 : 5060;
}

bool sip_flow_parse(struct sip_flow *flow, struct span text)
{
    const enum sip_protocol protocol = sip_protocol_parse(span_cut(&text, ' '));
    union address peer, local;
    int64_t port = 0;
    if (!protocol || !address_parse(&peer, span_cut(&text, ' '), 0) ||
        !address_parse(&local, span_cut(&text, ' '), 0) || !span_to_int(text, &port) || port < 0 ||
        port > UINT16_MAX)
        return false;
    *flow = sip_flow_make(protocol, &peer, &local, (uint16_t)port);
    return true;
}

bool sip_endpoint_parse(struct sip_endpoint *endpoint, struct span text)
{
    text = span_trim(text);
    endpoint->protocol = sip_protocol_parse(span_cut(&text, ':'));
    if (!endpoint->protocol || text.length < 2 || memcmp(text.data, "//", 2) != 0)
        return false;
    return address_parse(&endpoint->address, (struct span){text.data + 2, text.length - 2},
                         sip_protocol_port(endpoint->protocol));
}
