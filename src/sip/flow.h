/* The way by which a request came, and so by which its sender can be reached. A plain value. */
#pragma once

#include "base/address.h"

enum sip_protocol { SIP_NO_PROTOCOL, SIP_UDP, SIP_TCP, SIP_TLS };

/* NULL-terminated, in the order of the enum: "", "udp", "tcp", "tls". */
extern const char *const sip_protocol_names[];

/* In any letter case. SIP_NO_PROTOCOL if it is none of them. */
enum sip_protocol sip_protocol_parse(struct span name);

/* The port that is meant when none is given. */
uint16_t sip_protocol_port(enum sip_protocol protocol);

/* It has no padding, so it may be hashed and compared as bytes. A zeroed flow leads nowhere. */
struct sip_flow {
    struct in6_addr peer_host, local_host; /* IPv4 addresses are mapped */
    uint16_t peer_port, local_port;
    uint16_t return_port; /* where the peer listens, for when its connection has gone */
    uint16_t protocol;    /* enum sip_protocol */
};

struct sip_flow sip_flow_make(enum sip_protocol protocol, const union address *peer,
                              const union address *local, uint16_t return_port);
union address sip_flow_peer(const struct sip_flow *flow);
union address sip_flow_local(const struct sip_flow *flow);
bool sip_flow_equals(const struct sip_flow *a, const struct sip_flow *b);

enum { SIP_FLOW_TEXT_SIZE = ADDRESS_TEXT_SIZE + ADDRESS_TEXT_SIZE + sizeof "tls   65535" };

/* "tcp 192.0.2.7:40112 192.0.2.1:5060 5060": peer, listener, return port. Returns `text`. */
char *sip_flow_format(char text[SIP_FLOW_TEXT_SIZE], const struct sip_flow *flow);
bool sip_flow_parse(struct sip_flow *flow, struct span text);

/* Where to listen. */
struct sip_endpoint {
    enum sip_protocol protocol;
    union address address;
};

/* "udp://127.0.0.1:5060", "tcp://[::1]:0", "tls://0.0.0.0". The default port is 5060, or 5061. */
bool sip_endpoint_parse(struct sip_endpoint *endpoint, struct span text);
