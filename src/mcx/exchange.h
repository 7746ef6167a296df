/* A SIP request on its way through core, and the answer that it gets. */
#pragma once

#include "core/call.h"
#include "sip/server.h"

struct mcx_exchange {
    struct call call; /* if core leaves it pending, its `done` finishes the exchange */
    struct sip_transaction *transaction;
    struct sip_fields fields; /* that a 200 adds; in the call's arena */
};

struct mcx_exchange *mcx_exchange_new(struct sip_transaction *transaction) NEVER_NULL;

/*
 * Answers as befits the status, with the call's fault as the cause, and frees the exchange. Does
 * nothing on STATUS_PENDING, so the result of an operation on core can be passed straight in.
 */
void mcx_exchange_finish(struct mcx_exchange *exchange, enum status status);

#define MCX_CANNOT_DECRYPT_WARNING "140 unable to decrypt XML content"

/* Refusals that no status of core stands for. */
enum mcx_refusal {
    MCX_UNSUPPORTED_BODY,
    MCX_BAD_SIGNATURE,
    MCX_CANNOT_DECRYPT,
    MCX_OVERLOADED, /* where the standard wants 500 for that */
};

/* Answers, and frees the exchange. */
void mcx_exchange_refuse(struct mcx_exchange *exchange, enum mcx_refusal refusal);
