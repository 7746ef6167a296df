/* Sockets that accept TCP and TLS connections. They last as long as their transport. */
#pragma once

#include "sip/transport.h"

enum status sip_listener_open(struct sip_transport *transport, struct sip_endpoint *endpoint,
                              struct fault *fault);
void sip_listeners_close_all(struct sip_transport *transport);
bool sip_listeners_include(const struct sip_transport *transport, enum sip_protocol protocol);

/* The port where the flow's local host takes connections of its protocol, or else its own. */
uint16_t sip_listeners_port(const struct sip_transport *transport, const struct sip_flow *flow);
