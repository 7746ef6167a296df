/*
 * For each unit, the configuration that its client should hold and the one that it has
 * acknowledged. The latter is stored as a receipt: a four-byte hash of the unit and the merge,
 * written about a second later. After a restart, only a client whose receipt differs is configured
 * again.
 */
#pragma once

#include "base/shared_texts.h"
#include "core/clients/configurations/merge.h"
#include "core/units/units.h"

/* The client was never configured; or it did not answer, and may hold anything. */
enum { RECEIPT_NONE, RECEIPT_UNKNOWN };
#define RECEIPT_STOPPED UINT32_MAX /* it has accepted a configuration that asks for nothing */

struct client_config {
    struct merge *wanted;       /* NULL if no configuration applies */
    struct merge *acknowledged; /* what the receipt stands for, or NULL if we cannot tell */
    struct dispatch *sending;   /* the configuration that is on its way, or NULL */
    const char *cause;          /* of the last failure; held in `causes` */
    uint32_t receipt;
    uint32_t review_at; /* seconds since 1970; or 0 */
    uint32_t crossed;   /* a bit for each area that the server watches, set once it has fired */
    uint8_t failures;   /* in a row */
    uint8_t queues;     /* a bit for each push_priority at which it awaits review */

    bool current : 1; /* `wanted` is up to date */
    bool heard : 1;   /* since the last failure */
    bool away : 1;    /* silent between its last two failures: retry as soon as it is heard */
    bool needed_for_query : 1;
    bool queries_enabled : 1; /* it accepted an Update sent only to make it answer queries */
};

struct config_state {
    struct core *core;
    void (*due)(struct config_state *state, uint32_t number, time_ms now);
    struct collection receipts;
    bool restored;
    struct config_block **blocks;
    size_t capacity;
    struct list unsaved;
    struct timer saving;
    struct table merges;
    struct shared_texts causes;
    struct arena scratch;
    struct buf text;
};

/* Set `core` and `due` first. Closing is safe after a failure. */
enum status config_state_open(struct config_state *state, time_ms now, struct fault *fault);
void config_state_close(struct config_state *state);

/* Writes at most so many blocks of changed receipts now, without waiting for the timer. */
void config_state_save(struct config_state *state, size_t most);

/* The unit's entry, which is made on first use and never moves. */
struct client_config *config_state_at(struct config_state *state, uint32_t number);

/* The same with `wanted` brought up to date. If that changes, earlier failures are forgotten. */
struct client_config *config_state_refresh(struct config_state *state, const struct unit *unit);

/* Calls `due` for the unit at about that time, unless its `review_at` is cleared before. */
void config_state_review_at(struct config_state *state, uint32_t number, time_ms time);

/* Points *slot at a shared merge, or NULL, and lets go of the one that it held. */
void config_state_assign(struct config_state *state, struct merge **slot, struct merge *merge);

void config_state_forget_failures(struct config_state *state, struct client_config *client);

uint32_t receipt_for(const struct unit *unit, uint64_t fingerprint);
void config_state_set_receipt(struct config_state *state, uint32_t number, uint32_t receipt,
                              time_ms now);
