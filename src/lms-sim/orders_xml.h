/* What a location body (TS 24.379 F.3) tells a client to do. */
#pragma once

#include "lms-sim/orders.h"
#include "mcx/document.h"

/* All of it lives in the reader's arena. */
struct instructions {
    const struct orders *orders; /* NULL without a Configuration */
    bool update;
    struct strings request_ids;
};

/*
 * Passes over what the simulated radio or its network lacks, such as MBMS. STATUS_INVALID if
 * anything else is unreadable: a simulator is there to show the server's mistakes.
 */
enum status orders_xml_read(struct instructions *instructions, const struct mcx_document *document,
                            struct fault *fault);
