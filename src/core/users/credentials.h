/*
 * Whether the credential behind a call still holds: an API token, a JWT or the administrator's
 * token. Requests, streams and exports end with it. owners.h has the rule for what is stored.
 */
#pragma once

#include "core/core.h"

bool credential_holds(const struct core *core, const struct principal *who, time_ms now);

/* STATUS_UNAUTHENTICATED, with the cause, unless the caller's credential holds. */
enum status credential_require(const struct core *core, struct call *call);

/* Describes the end of the caller's credential, and returns STATUS_UNAUTHENTICATED. */
enum status credential_refuse(struct call *call);

/* For what may wait a long time. Embed one, zeroed. */
struct credential_watch {
    struct core *core; /* NULL unless it is running */
    const struct principal *who;
    void (*ended)(struct credential_watch *watch, time_ms now);
    struct list_link link;
    struct timer timer;
};

/* Calls `ended` once, from a timer, when the credential ceases to hold. `who` must last. */
void credential_watch_start(struct credential_watch *watch, struct core *core,
                            const struct principal *who,
                            void (*ended)(struct credential_watch *watch, time_ms now));

/* Safe on one that is not running. */
void credential_watch_stop(struct credential_watch *watch);

/* Call it once a token has been revoked or replaced. */
void credential_watches_review(struct core *core, time_ms now);
