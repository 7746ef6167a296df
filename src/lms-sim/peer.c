#include "lms-sim/peer.h"

#include <ctype.h>
#include <string.h>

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
