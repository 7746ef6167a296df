/* The two callbacks of each radio (TS 24.283 6.2.2.5 and 6.2.2.7), all on one listener. */
#pragma once

#include "http/server.h"
#include "lms-sim/fleet.h"

/* Their paths are /RADIO-ID/ and one of these. */
#define CALLBACK_CONFIGURATION "configuration"
#define CALLBACK_REQUEST "request"

struct http_callbacks {
    struct fleet *fleet;
    struct subnet server; /* which alone may call */

    /* While a radio is being asked: the link copies the report that it publishes here. */
    struct buf *answer;
};

struct http_handler http_callbacks_handler(struct http_callbacks *callbacks);
