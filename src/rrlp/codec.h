/* RRLP (TS 44.031): the request that locates a GSM handset by conventional GPS, and its answers. */
#pragma once

#include "geo/gad.h"
#include "rrlp/bits.h"

#define RRLP_MEDIA_TYPE "application/octet-stream"

/* A handset has 2^N seconds to answer. */
enum { RRLP_RESPONSE_TIME = 7 };

/* References run from 1. A protocol error has 0 if the handset could not read the request's. */
enum { RRLP_LAST_REFERENCE = 7 };

enum rrlp_component {
    RRLP_REQUEST,
    RRLP_RESPONSE,
    RRLP_ASSISTANCE_DATA,
    RRLP_ASSISTANCE_ACK,
    RRLP_PROTOCOL_ERROR,
    RRLP_LATER_COMPONENT = 8, /* and above: the extension bit is set */
};

/* What every message begins with. */
struct rrlp_head {
    unsigned reference;
    enum rrlp_component component;
};

void rrlp_head_write(struct bit_writer *out, struct rrlp_head head);
struct rrlp_head rrlp_head_read(struct bit_reader *in);

/* The Measure Position Request of TS 51.010 70.10.2.1. */
void rrlp_request_write(struct bit_writer *out, unsigned reference);

/* The parts that a Measure Position Response may have, as its seven bits of presence. */
enum rrlp_part {
    RRLP_HAS_MULTIPLE_SETS = 1 << 6,
    RRLP_HAS_REFERENCE_IDENTITY = 1 << 5,
    RRLP_HAS_OTD_MEASUREMENTS = 1 << 4,
    RRLP_HAS_LOCATION = 1 << 3,
    RRLP_HAS_GPS_MEASUREMENTS = 1 << 2,
    RRLP_HAS_ERROR = 1 << 1,
};

enum rrlp_verdict { RRLP_LOCATED, RRLP_NOT_LOCATED, RRLP_NOT_UNDERSTOOD };

struct rrlp_answer {
    unsigned reference;
    enum rrlp_verdict verdict;
    struct gad_estimate estimate; /* if located */
    const char *reason;           /* otherwise; a constant, as TS 44.031 names it */
    bool wants_assistance;
};

/* INVALID, with the cause, if it is cut short or is something that we do not support. */
enum status rrlp_answer_read(struct rrlp_answer *answer, struct span octets, struct fault *fault);
