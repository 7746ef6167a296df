/* IPv4 and IPv6 socket addresses and networks. An IPv4-mapped address counts as IPv4. */
#pragma once

#include "base/text.h"

#include <netinet/in.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

enum { ADDRESS_TEXT_SIZE = INET6_ADDRSTRLEN + sizeof "[]:65535" };

/* "192.0.2.1:5060", "[::1]:5060", or a host alone, which gets `default_port`. Numeric only. */
bool address_parse(union address *address, struct span text, uint16_t default_port);
union address address_from(const struct sockaddr *socket_address);

/* Both return `text`. The first is what address_parse reads; the host alone has no brackets. */
char *address_format(char text[ADDRESS_TEXT_SIZE], const union address *address);
char *address_format_host(char text[ADDRESS_TEXT_SIZE], const union address *address);

socklen_t address_size(const union address *address);
uint16_t address_port(const union address *address);
void address_set_port(union address *address, uint16_t port);
bool address_is_loopback(const union address *address);

struct subnet {
    union address address;
    unsigned prefix_bits;
};

struct subnets {
    const struct subnet *items;
    size_t count;
};

/* "10.0.0.0/8", "fd00::/16", or one address. */
bool subnet_parse(struct subnet *subnet, struct span text);
bool subnets_contain(struct subnets subnets, const union address *address);
