#include "sip/listener.h"

#include "base/log.h"
#include "sip/connection.h"

#include <errno.h>
#include <string.h>

enum { ACCEPTS_PER_TURN = 32, REST_MS = 100 };

struct listener {
    uv_poll_t poll;
    struct list_link link;
    struct sip_transport *transport;
    struct sip_endpoint endpoint;
    int descriptor;
    struct timer rest;
};

/* Without a descriptor to accept into, the socket stays readable, and polling it would spin. */
static void rest(struct listener *listener, const char *cause)
{
    struct sip_agenda *agenda = listener->transport->agenda;
    log_warning("sip: cannot accept connections for now: %s", cause);
    uv_poll_stop(&listener->poll);
    sip_agenda_start(agenda, &listener->rest, sip_agenda_now(agenda) + REST_MS);
}

static void on_ready(uv_poll_t *poll, int status, int events UNUSED)
{
    struct listener *listener = poll->data;
    if (status < 0) {
        rest(listener, uv_strerror(status));
        return;
    }
    for (size_t turn = 0; turn < ACCEPTS_PER_TURN; turn++) {
        union address peer;
        socklen_t size = sizeof peer;
        const int descriptor =
            accept4(listener->descriptor, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (descriptor < 0) {
            if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
                rest(listener, strerror(errno));
            return;
        }
        sip_connection_accept(listener->transport, listener->endpoint.protocol, descriptor, &peer);
    }
}

static void on_rested(struct timer *timer, time_ms now UNUSED)
{
    uv_poll_start(&CONTAINER_OF(timer, struct listener, rest)->poll, UV_READABLE, on_ready);
}

enum status sip_listener_open(struct sip_transport *transport, struct sip_endpoint *endpoint,
                              struct fault *fault)
{
    const int descriptor = sip_transport_bind(SOCK_STREAM, &endpoint->address, fault);
    if (descriptor < 0)
        return STATUS_FAILED;
    struct listener *listener = mem_alloc(sizeof *listener);
    if (!sip_transport_watch(transport, &listener->poll, descriptor, listener, fault))
        return STATUS_FAILED;
    listener->transport = transport;
    listener->endpoint = *endpoint;
    listener->descriptor = descriptor;
    listener->rest.fire = on_rested;
    list_append(&transport->listeners, &listener->link);
    uv_poll_start(&listener->poll, UV_READABLE, on_ready);
    return STATUS_OK;
}

void sip_listeners_close_all(struct sip_transport *transport)
{
    for (struct list_link *link; (link = list_pop(&transport->listeners));) {
        struct listener *listener = CONTAINER_OF(link, struct listener, link);
        sip_agenda_stop(transport->agenda, &listener->rest);
        sip_transport_unwatch(&listener->poll, listener->descriptor);
    }
}

uint16_t sip_listeners_port(const struct sip_transport *transport, const struct sip_flow *flow)
{
    const union address local = sip_flow_local(flow);
    LIST_FOR_EACH (link, &transport->listeners) {
        const struct sip_endpoint *endpoint = &CONTAINER_OF(link, struct listener, link)->endpoint;
        if (endpoint->protocol == flow->protocol &&
            sip_transport_covers(&endpoint->address, &local))
            return address_port(&endpoint->address);
    }
    return flow->local_port;
}

bool sip_listeners_include(const struct sip_transport *transport, enum sip_protocol protocol)
{
    LIST_FOR_EACH (link, &transport->listeners) {
        if (CONTAINER_OF(link, struct listener, link)->endpoint.protocol == protocol)
            return true;
    }
    return false;
}
