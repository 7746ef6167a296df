/* One operation on core: who asks, when, and where the outcome goes. */
#pragma once

#include "base/schema.h"

enum role { ROLE_NONE, ROLE_USER, ROLE_SERVER, ROLE_ADMIN, ROLE_AUDITOR, ROLE_COUNT };

struct principal {
    enum role role;
    const char *id; /* a user's canonical ID, a server's identity, or a name for an admin */
    struct strings other_ids;  /* further canonical IDs of the user that the credential names */
    const char *token_id;      /* of the API token that was shown, or NULL */
    time_ms expires_at;        /* of the credential, or 0 */
    struct strings groups;     /* that the credential of a user claims for them */
    const struct scope *scope; /* of a server's token, or NULL */
    int64_t admin_serial;      /* which of the administrator's tokens was shown, or 0 */
};

/* NULL-terminated, in the order of the enum. ROLE_NONE has "". */
extern const char *const role_names[];

/*
 * An adapter embeds a call in its own record of the request, and frees the arena when it is over.
 * An operation returns its final status, or STATUS_PENDING. Only then does core keep the call, and
 * pass the final status to `done` later, exactly once; the call, and wherever results were asked
 * to go, must last until then. Input need only last until the operation returns.
 *
 * The results of an operation that was not pending may point into core: use them before the next.
 */
struct call {
    struct principal who;
    time_ms now; /* brought up to date before `done` */
    struct arena arena;
    struct fault fault;
    bool abandoned;        /* set by the adapter once the caller has gone: a read may then end */
    time_ms arrived_at;    /* of a request that may have waited for its turn; or 0 */
    time_ms earliest_date; /* for undated reports, which go on from an earlier call's; or 0 */
    void (*done)(struct call *call, enum status status);
};

/* Ends a call that was pending. */
void call_finish(struct call *call, enum status status, time_ms now);
