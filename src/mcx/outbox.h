/* Every MESSAGE that we send leaves through here, with the headers of TS 24.379 13.2. */
#pragma once

#include "mcx/xml_writer.h"
#include "mcx/route.h"
#include "sip/client.h"

struct mcx_outbox {
    struct sip_stack *stack;
    struct protection *protection;
    char *uri;   /* our public service identity */
    char *proxy; /* or NULL */
};

/* What the recipient is addressed as, in Accept-Contact. */
enum mcx_purpose {
    MCX_INSTRUCTION, /* a Configuration or a Request: by the service's ICSI */
    MCX_REPORT,      /* by its feature tag */
};

struct mcx_letter {
    enum mcx_purpose purpose;
    const char *uri;  /* the recipient's SIP identity */
    const char *user; /* and its MC service ID; NULL for a callback */
    struct mcx_route route;
    bool is_callback; /* it may reach only the addresses that callbacks may */

    struct draft *info; /* or NULL */
    struct draft *location;
};

/*
 * Protects it if its recipient has a key, which alters the drafts, and sends it by the proxy, else
 * by its flow, else to its URI. `done` is called exactly once, and from within this call if nothing
 * could be sent.
 */
void mcx_send(const struct mcx_outbox *outbox, const struct mcx_letter *letter,
              sip_outcome_handler *done, void *arg);
