/*
 * Accepts location reports from any interface (TS 23.280 10.9.3.1 step 4). A call succeeds only
 * once its reports are on disk. An emergency is never refused for a bad value, an unknown user or a
 * limit on units.
 */
#pragma once

#include "core/clients/channel.h"
#include "core/core.h"
#include "store/location.h"

struct report {
    /*
     * As the sender wrote it; core checks every value. No `ids` means the caller's own, and no `ue`
     * the user's SIP identity. Times may be 0. Core sets seq, label, received_at and flags.
     */
    struct location location;

    /* Values that the adapter could not read and left out, and what was wrong with one of them. */
    unsigned unreadable;
    const char *unreadable_cause;

    /* Why an emergency report has no position, for whoever takes the emergency; or NULL. */
    const char *emergency_cause;

    bool overtaken;  /* a later report may have been taken first, so it must end no emergency */
    uint64_t origin; /* a hash that its retransmissions share; or 0 */

    /* Where the client can be reached, if the report came from the client itself; or zeroed. */
    struct client_address address;
};

struct report_result {
    enum status status; /* OK once stored; else INVALID, FORBIDDEN, NOT_FOUND, BUSY or FAILED */
    int64_t seq;        /* 0 if it was not stored, or had been stored before */
    const char *field, *cause; /* of a refusal; in the call's arena */
};

/*
 * Stores the reports of one message, which has one answer: all of them, or none and the cause.
 * Only an emergency is not held to that: it is stored whatever becomes of those beside it, and the
 * answer is then a success if the rest were merely unreadable or not the sender's to make.
 */
enum status reports_submit(struct reports *reports, struct call *call, const struct report *items,
                           size_t count);

/* Stores each report that it can, and fills one result for each. Ends with STATUS_OK. */
enum status reports_submit_each(struct reports *reports, struct call *call,
                                const struct report *items, size_t count,
                                struct report_result *results);

/*
 * At start, visits the origins of the reports received since `since`, so that an adapter knows a
 * retransmission of a message that was stored just before a crash.
 */
enum status reports_recall_origins(struct reports *reports, time_ms since,
                                   void (*visit)(void *arg, uint64_t origin), void *arg,
                                   struct fault *fault);

/* The date that a routine report of this call gets if it has none. */
time_ms reports_default_date(const struct call *call);
