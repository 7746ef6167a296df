#include "base/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

static bool is_v6(const union address *address)
{
    return address->any.sa_family == AF_INET6;
}

static bool parse_host(union address *address, struct span host)
{
    char text[INET6_ADDRSTRLEN];
    if (!host.length || host.length >= sizeof text || memchr(host.data, '\0', host.length))
        return false;
    memcpy(text, host.data, host.length);
    text[host.length] = '\0';
    memset(address, 0, sizeof *address);
    address->any.sa_family = strchr(text, ':') ? AF_INET6 : AF_INET;
    void *bytes = is_v6(address) ? (void *)&address->v6.sin6_addr : (void *)&address->v4.sin_addr;
    return inet_pton(address->any.sa_family, text, bytes) == 1;
}

bool address_parse(union address *address, struct span text, uint16_t default_port)
{
    int64_t port = default_port;
    text = span_trim(text);
    if (!text.length)
        return false;
    if (!parse_host(address, text)) {
        bool bracketed = text.data[0] == '[' && memchr(text.data, ']', text.length);
        if (bracketed)
            span_cut(&text, '[');
        if (!parse_host(address, span_cut(&text, bracketed ? ']' : ':')))
            return false;
        bool has_port = !bracketed || text.length;
        if (bracketed && span_cut(&text, ':').length)
            return false;
        if (has_port && (!span_to_int(text, &port) || port < 0 || port > UINT16_MAX))
            return false;
    }
    address_set_port(address, (uint16_t)port);
    return true;
}

union address address_from(const struct sockaddr *socket_address)
{
    union address address;
    memset(&address, 0, sizeof address);
    memcpy(&address, socket_address,
           socket_address->sa_family == AF_INET6 ? sizeof address.v6 : sizeof address.v4);
    return address;
}

/* Points at the 4 or 16 octets of the host. */
static struct span host_octets(const union address *address)
{
    if (!is_v6(address))
        return (struct span){(const char *)&address->v4.sin_addr, 4};
    const char *octets = (const char *)&address->v6.sin6_addr;
    if (IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr))
        return (struct span){octets + 12, 4};
    return (struct span){octets, 16};
}

char *address_format_host(char text[ADDRESS_TEXT_SIZE], const union address *address)
{
    struct span host = host_octets(address);
    inet_ntop(host.length == 4 ? AF_INET : AF_INET6, host.data, text, ADDRESS_TEXT_SIZE);
    return text;
}

char *address_format(char text[ADDRESS_TEXT_SIZE], const union address *address)
{
    char host[ADDRESS_TEXT_SIZE];
    address_format_host(host, address);
    snprintf(text, ADDRESS_TEXT_SIZE, strchr(host, ':') ? "[%s]:%u" : "%s:%u", host,
             address_port(address));
    return text;
}

socklen_t address_size(const union address *address)
{
    return is_v6(address) ? sizeof address->v6 : sizeof address->v4;
}

uint16_t address_port(const union address *address)
{
    return ntohs(is_v6(address) ? address->v6.sin6_port : address->v4.sin_port);
}

void address_set_port(union address *address, uint16_t port)
{
    *(is_v6(address) ? &address->v6.sin6_port : &address->v4.sin_port) = htons(port);
}

bool address_is_loopback(const union address *address)
{
    struct span host = host_octets(address);
    return host.length == 4 ? host.data[0] == 127 : IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

bool subnet_parse(struct subnet *subnet, struct span text)
{
    bool has_prefix = text.length && memchr(text.data, '/', text.length);
    if (!address_parse(&subnet->address, span_cut(&text, '/'), 0) || address_port(&subnet->address))
        return false;
    /* The prefix of an IPv4-mapped network includes the 96 bits that map it. */
    int64_t most = is_v6(&subnet->address) ? 128 : 32, bits = most;
    int64_t least = most - (int64_t)host_octets(&subnet->address).length * 8;
    if (has_prefix && (!span_to_int(text, &bits) || bits < least || bits > most))
        return false;
    subnet->prefix_bits = (unsigned)(bits - least);
    return true;
}

static bool subnet_contains(const struct subnet *subnet, struct span host)
{
    struct span network = host_octets(&subnet->address);
    unsigned whole = subnet->prefix_bits / 8, rest = subnet->prefix_bits % 8;
    if (network.length != host.length || memcmp(network.data, host.data, whole) != 0)
        return false;
    return !rest || (unsigned char)(network.data[whole] ^ host.data[whole]) >> (8 - rest) == 0;
}

bool subnets_contain(struct subnets subnets, const union address *address)
{
    for (size_t i = 0; i < subnets.count; i++) {
        if (subnet_contains(&subnets.items[i], host_octets(address)))
            return true;
    }
    return false;
}
