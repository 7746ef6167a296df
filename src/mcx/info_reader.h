/* The info body (TS 24.379 F.1), which may come beside a location body and says who sent it. */
#pragma once

#include "mcx/document.h"
#include "mcx/xml_writer.h"

/* Any text may be NULL. */
struct mcx_info {
    const char *calling_user;
    const char *client_id;
    const char *alias;        /* the functional alias that the sender acts under */
    const char *sought_alias; /* the one whose holders it asks about */
    const char *access_token; /* never to be logged */
    bool emergency;           /* an emergency, an alert or imminent peril is indicated */
    struct mcx_losses losses;
};

/* Adds what the document says to `info`, which starts zeroed. What was said first stands. */
void mcx_info_read(struct mcx_info *info, const struct mcx_document *document);

/* The info body of a message to the user `target`. `calling_user`, who caused it, may be NULL. */
struct xml_node *mcx_info_write(struct arena *arena, const struct mcx_service *service,
                                const char *target, const char *calling_user);
