/* The info body (TS 24.379 F.1), which may come beside a location body and says who sent it. */
#pragma once

#include "mcx/document.h"

/* Any text may be NULL. */
struct mcx_info {
    const char *calling_user;
    const char *client_id;
    const char *alias;        /* the functional alias that the sender acts under */
    const char *access_token; /* never to be logged */
    bool emergency;           /* an emergency, an alert or imminent peril is indicated */
    struct mcx_losses losses;
};

/* Adds what the document says to `info`, which starts zeroed. What was said first stands. */
void mcx_info_read(struct mcx_info *info, const struct mcx_document *document);
