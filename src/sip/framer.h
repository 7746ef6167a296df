/* Finds where messages begin and end, in a stream or a datagram (RFC 3261 18.3). */
#pragma once

#include "base/text.h"

/* What is known of the message under way. A zeroed framer is ready for use. */
struct sip_framer {
    size_t searched; /* bytes known not to end the head */
    size_t length;   /* of the whole message, once its head has come */
    size_t head_length;
    uint64_t skipping; /* bytes yet to come of a body that was refused */
    unsigned newlines; /* since the last message or ping */
};

struct sip_frame {
    size_t consumed;     /* 0 if more bytes are needed */
    struct span message; /* empty if what was consumed is none */
    unsigned refusal;    /* the status code that the message must get, or 0 */
    const char *cause;   /* of the refusal */
    bool ping;           /* the keep-alive of RFC 5626 4.4.1 */
    bool fatal;          /* the next message cannot be found */
    size_t head_length;  /* of the message; 0 if it was not looked for */
};

/* `bytes` starts with the first byte not yet consumed. */
struct sip_frame sip_framer_next(struct sip_framer *framer, struct span bytes, size_t max_bytes);

struct sip_frame sip_frame_datagram(struct span bytes, size_t max_bytes);
