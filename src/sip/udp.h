/* UDP sockets that read and write in batches. They last as long as their transport. */
#pragma once

#include "sip/transport.h"

enum { SIP_MAX_DATAGRAM = 65507 };

enum status sip_udp_listen(struct sip_transport *transport, union address *address,
                           struct fault *fault);
void sip_udp_close_all(struct sip_transport *transport);
bool sip_udp_is_idle(const struct sip_transport *transport);

/*
 * The socket from which to reach `peer`, opened if none will do. `local` is the address to prefer,
 * or zeroed, and becomes the one to send from. NULL with a fault.
 */
struct sip_socket *sip_udp_choose(struct sip_transport *transport, const union address *peer,
                                  union address *local, struct fault *fault);

/* Queues a datagram for the flow's peer at its return port, from the flow's local host. */
void sip_udp_send(struct sip_socket *socket, const struct sip_flow *flow, struct span bytes);

/* The datagrams that the kernel has dropped for want of room. */
uint64_t sip_udp_overflowed(const struct sip_transport *transport);
