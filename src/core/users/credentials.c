#include "core/users/credentials.h"

#include "core/users/principals.h"

bool credential_holds(const struct core *core, const struct principal *who, time_ms now)
{
    if (who->expires_at && who->expires_at <= now)
        return false;
    if (who->admin_serial)
        return who->admin_serial == core->tokens->admin_serial;
    return tokens_is_valid(core->tokens, who, now);
}

enum status credential_refuse(struct call *call)
{
    return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL,
                     "the token has expired or been revoked");
}

/* A pending call's own time is that of its start. */
enum status credential_require(const struct core *core, struct call *call)
{
    return credential_holds(core, &call->who, MAX_OF(call->now, core->last_run))
               ? STATUS_OK
               : credential_refuse(call);
}

/* Declared in core.h, which lies beneath the tokens. */
enum status core_may_continue(const struct core *core, struct call *call)
{
    if (!core->stopping && !call->abandoned)
        return credential_require(core, call);
    return fault_set(&call->fault, STATUS_BUSY, NULL, "%s",
                     core->stopping ? "the server is stopping" : "the caller has gone");
}

static void on_end(struct timer *timer, time_ms now)
{
    struct credential_watch *watch = CONTAINER_OF(timer, struct credential_watch, timer);
    credential_watch_stop(watch);
    watch->ended(watch, now);
}

void credential_watch_start(struct credential_watch *watch, struct core *core,
                            const struct principal *who,
                            void (*ended)(struct credential_watch *watch, time_ms now))
{
    *watch = (struct credential_watch){core, who, ended, .timer.fire = on_end};
    list_append(&core->tokens->watches, &watch->link);
    if (!credential_holds(core, who, core->last_run))
        timers_start(&core->timers, &watch->timer, core->last_run);
    else if (who->expires_at)
        timers_start(&core->timers, &watch->timer, who->expires_at);
}

void credential_watch_stop(struct credential_watch *watch)
{
    if (!watch->core)
        return;
    timers_stop(&watch->core->timers, &watch->timer);
    list_remove(&watch->core->tokens->watches, &watch->link);
    watch->core = NULL;
}

void credential_watches_review(struct core *core, time_ms now)
{
    LIST_FOR_EACH (link, &core->tokens->watches) {
        struct credential_watch *watch = CONTAINER_OF(link, struct credential_watch, link);
        if (!credential_holds(core, watch->who, now))
            timers_start(&core->timers, &watch->timer, now);
    }
}
