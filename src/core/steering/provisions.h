/*
 * For each unit: what its client should hold, and what it is known to hold. The latter is stored,
 * a few bytes a unit and a little after the fact, so that a restart sends nothing twice.
 */
#pragma once

#include "core/clients/configurations/merge.h"
#include "base/shared_texts.h"
#include "core/units/units.h"

/* Any other receipt stands for one configuration at one unit. */
enum { RECEIPT_NONE, RECEIPT_UNKNOWN };

struct provision {
    struct merge *wanted;       /* NULL if no configuration applies */
    struct merge *acknowledged; /* what the receipt stands for, or NULL if we cannot tell */
    const char *cause;          /* of the last failure; shared */
    uint32_t receipt;
    uint32_t review_at; /* seconds since 1970; or 0 */
    uint32_t crossed;   /* a bit for each of the first covered areas that has fired */
    uint8_t failures;   /* in a row */
    uint8_t queues;     /* a bit for each in which it waits to be reviewed */

    bool current : 1; /* `wanted` is up to date */
    bool sending : 1;
    bool heard : 1; /* since the last failure */
    bool away : 1;  /* not heard between the last two failures */
    bool needed_for_query : 1;
};

struct provisions {
    struct core *core;
    void (*due)(struct provisions *provisions, uint32_t number, time_ms now);
    struct collection receipts;
    bool restored;
    struct provision_block **blocks;
    size_t capacity;
    struct list unsaved;
    struct timer saving;
    struct table merges;
    struct shared_texts causes;
    struct arena scratch;
    struct buf text;
};

/* Set `core` and `due` first. Closing is safe after a failure. */
enum status provisions_open(struct provisions *provisions, time_ms now, struct fault *fault);
void provisions_save(struct provisions *provisions);
void provisions_close(struct provisions *provisions);

/* It stays at its address. */
struct provision *provisions_at(struct provisions *provisions, uint32_t number);

/* The same with `wanted` brought up to date. A change of it forgets the failures. */
struct provision *provisions_refresh(struct provisions *provisions, const struct unit *unit);

/* Calls `due` for the unit at about that time, unless its `review_at` is cleared before. */
void provisions_review_at(struct provisions *provisions, uint32_t number, time_ms time);

/* Points *slot at a shared merge, or NULL, and lets go of the one that it held. */
void provisions_assign(struct provisions *provisions, struct merge **slot, struct merge *merge);

void provisions_forget_failures(struct provisions *provisions, struct provision *provision);

uint32_t receipt_for(const struct unit *unit, uint64_t fingerprint);
void provisions_set_receipt(struct provisions *provisions, uint32_t number, uint32_t receipt,
                            time_ms now);
