#include "sip/transport.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

union address sip_transport_local(int descriptor)
{
    union address address = {.v6 = {0}};
    socklen_t size = sizeof address;
    getsockname(descriptor, &address.any, &size);
    return address;
}

static bool prepare(int descriptor, int type, const union address *address)
{
    const int on = 1;
    /* Each family has its own listener, so that 0.0.0.0 and [::] can share a port. */
    if (address->any.sa_family == AF_INET6 &&
        setsockopt(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof on) != 0)
        return false;
    if (type == SOCK_STREAM &&
        setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0)
        return false;
    return bind(descriptor, &address->any, address_size(address)) == 0 &&
           (type != SOCK_STREAM || listen(descriptor, SOMAXCONN) == 0);
}

int sip_transport_bind(int type, union address *address, struct fault *fault)
{
    const int descriptor = socket(address->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor >= 0 && prepare(descriptor, type, address)) {
        *address = sip_transport_local(descriptor);
        return descriptor;
    }
    const char *const cause = strerror(errno);
    char text[ADDRESS_TEXT_SIZE];
    fault_describe(fault, NULL, "cannot listen on %s for %s: %s", address_format(text, address),
                   type == SOCK_STREAM ? "TCP" : "UDP", cause);
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

bool sip_transport_covers(const union address *bound, const union address *local)
{
    if (bound->any.sa_family != local->any.sa_family)
        return false;
    if (bound->any.sa_family == AF_INET6)
        return IN6_IS_ADDR_UNSPECIFIED(&bound->v6.sin6_addr) ||
               IN6_ARE_ADDR_EQUAL(&bound->v6.sin6_addr, &local->v6.sin6_addr);
    return bound->v4.sin_addr.s_addr == INADDR_ANY ||
           bound->v4.sin_addr.s_addr == local->v4.sin_addr.s_addr;
}

bool sip_transport_watch(struct sip_transport *transport, uv_poll_t *poll, int descriptor,
                         void *owner, struct fault *fault)
{
    const int error = uv_poll_init(transport->loop, poll, descriptor);
    if (error) {
        fault_describe(fault, NULL, "cannot watch a socket: %s", uv_strerror(error));
        close(descriptor);
        free(owner);
        return false;
    }
    poll->data = owner;
    return true;
}

static void free_owner(uv_handle_t *handle)
{
    free(handle->data);
}

void sip_transport_unwatch(uv_poll_t *poll, int descriptor)
{
    uv_close((uv_handle_t *)poll, free_owner);
    close(descriptor);
}
