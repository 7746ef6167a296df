#include "lms-sim/peer.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

static bool fits_in_header(const char *uri)
{
    for (const char *at = uri; *at; at++)
        if (!isgraph((unsigned char)*at) || strchr("<>\"", *at))
            return false;
    return strchr(uri, ':') != NULL;
}

enum status peer_check(const struct peer *peer, struct sip_endpoint *server, struct fault *fault)
{
    if (!sip_endpoint_parse(server, span_of(peer->address)) || server->protocol == SIP_TLS)
        return fault_set(fault, STATUS_INVALID, "--to",
                         "expected udp:// or tcp://, a numeric address and a port, not '%s'",
                         peer->address);
    if (!fits_in_header(peer->uri))
        return fault_set(fault, STATUS_INVALID, "--uri",
                         "expected a URI such as sip:lms@mc.example.org");
    return STATUS_OK;
}

/* Connecting a datagram socket sends nothing. */
enum status peer_local_address(union address *local, const union address *server,
                               struct fault *fault)
{
    socklen_t size = sizeof *local;
    enum status status = STATUS_OK;
    int fd = socket(server->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || connect(fd, &server->any, address_size(server)) != 0 ||
        getsockname(fd, &local->any, &size) != 0)
        status = fault_set(fault, STATUS_FAILED, "--to", "%s", strerror(errno));
    if (fd >= 0)
        close(fd);
    return status;
}
