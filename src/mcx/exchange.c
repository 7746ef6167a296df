#include "mcx/exchange.h"

#include "base/log.h"

enum { USUAL_ARENA_BYTES = 128 };

/* With no warning here, a refusal gives its fault. Numbered texts are those of TS 24.379. */
static const struct sip_answer answers[] = {
    [STATUS_OK] = {.status = 200},
    [STATUS_INVALID] = {.status = 400},
    [STATUS_UNAUTHENTICATED] = {.status = 403},
    [STATUS_FORBIDDEN] = {.status = 403},
    [STATUS_NOT_FOUND] = {.status = 404,
                          .warning = "141 user unknown to the participating function"},
    [STATUS_CONFLICT] = {.status = 400},
    /* With Retry-After, a proxy would hold back emergencies too (RFC 3261 21.5.4). */
    [STATUS_BUSY] = {.status = 503},
    [STATUS_FAILED] = {.status = 500, .warning = "the request could not be stored"},
};

static const struct sip_answer refusals[] = {
    [MCX_UNSUPPORTED_BODY] = {.status = 415, .warning = "there is no location body"},
    [MCX_BAD_SIGNATURE] = {.status = 403, .warning = "139 integrity protection check failed"},
    [MCX_CANNOT_DECRYPT] = {.status = 403, .warning = MCX_CANNOT_DECRYPT_WARNING},
    [MCX_OVERLOADED] = {.status = 500, .warning = "the server is too busy", .retry_after = 1},
};

static void conclude(struct mcx_exchange *exchange, const struct sip_answer *answer)
{
    if (answer->status >= 300)
        log_debug("refused a SIP request with %u: %s", answer->status, answer->warning);
    struct arena arena = exchange->call.arena;
    sip_transaction_answer(exchange->transaction, answer);
    arena_free(&arena);
}

static const char *cause_of(struct call *call, enum status status)
{
    const struct fault *fault = &call->fault;
    if (fault->field[0])
        return arena_printf(&call->arena, "%s: %s", fault->field, fault->text);
    return fault->text[0] ? fault->text : status_name(status);
}

void mcx_exchange_finish(struct mcx_exchange *exchange, enum status status)
{
    if (status == STATUS_PENDING)
        return;
    struct sip_answer answer = answers[status];
    if (status == STATUS_OK)
        answer.fields = exchange->fields;
    else if (!answer.warning)
        answer.warning = cause_of(&exchange->call, status);
    conclude(exchange, &answer);
}

void mcx_exchange_refuse(struct mcx_exchange *exchange, enum mcx_refusal refusal)
{
    conclude(exchange, &refusals[refusal]);
}

static void on_done(struct call *call, enum status status)
{
    mcx_exchange_finish(CONTAINER_OF(call, struct mcx_exchange, call), status);
}

struct mcx_exchange *mcx_exchange_new(struct sip_transaction *transaction)
{
    struct mcx_exchange *exchange = sip_transaction_room(transaction);
    _Static_assert(sizeof *exchange + USUAL_ARENA_BYTES <= SIP_TRANSACTION_ROOM, "too little room");
    *exchange = (struct mcx_exchange){
        {.now = clock_now(),
         .arena = arena_within(exchange + 1, SIP_TRANSACTION_ROOM - sizeof *exchange),
         .done = on_done},
        transaction};
    return exchange;
}
