/* From a SIP URI to addresses. Names are looked up off the loop, as A and AAAA records only. */
#pragma once

#include "sip/transport.h"

enum { SIP_HOST_SIZE = 256, SIP_MAX_ADDRESSES = 4 };

struct sip_next_hop {
    enum sip_protocol protocol;
    uint16_t port;
    char host[SIP_HOST_SIZE]; /* without brackets */
};

enum status sip_next_hop_parse(struct sip_next_hop *hop, const char *uri, struct arena *arena,
                               struct fault *fault);

/* Their ports are 0. */
struct sip_addresses {
    union address items[SIP_MAX_ADDRESSES];
    size_t count;
    const char *error; /* why there are none; a constant text */
};

struct sip_lookup {
    void (*done)(struct sip_lookup *lookup, const struct sip_addresses *addresses);
    struct list *queue; /* NULL unless it is waiting */
    struct list_link link;
};

/* Zeroed but for the loop, it is ready for use. */
struct sip_resolver {
    uv_loop_t *loop;
    struct table names;
};

/* Calls `done` once: at once if the host is numeric or was lately looked up. */
void sip_resolver_find(struct sip_resolver *resolver, const char *host, struct sip_lookup *lookup);

/* Safe on a look-up that is not waiting. */
void sip_lookup_cancel(struct sip_lookup *lookup);

/* No look-up may be waiting. */
void sip_resolver_free(struct sip_resolver *resolver);
