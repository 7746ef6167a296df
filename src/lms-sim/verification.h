/* Acknowledged against stored: looks for each report of a ledger in its user's history. */
#pragma once

#include "cli/api_client.h"
#include "lms-sim/ledger.h"

struct verification {
    /* With the user, the position and the urgency that were sent, whether acknowledged or not. */
    uint64_t stored;
    uint64_t missing;    /* acknowledged, but not stored */
    uint64_t duplicates; /* rows that repeat another */
    uint64_t first_missing;
};

/* Fails unless the client may read history, which is better learnt before a run than after. */
enum status verification_probe(struct api_client *client, struct fault *fault);

enum status verification_run(struct verification *result, const struct ledger *ledger,
                             struct api_client *client, struct fault *fault);
bool verification_passed(const struct verification *result);

/* Lines for people on standard output, or members of a JSON object that the caller has begun. */
void verification_print(const struct verification *result, const struct ledger *ledger);
void verification_write(const struct verification *result, struct buf *out);
