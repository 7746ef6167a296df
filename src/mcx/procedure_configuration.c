/*
 * TS 24.379 13.2.2A: a client configures others, and gets the reports that this causes. The wire
 * has no configuration ID, so a client has one configuration for each target, and can change or end
 * it for some targets without touching the rest.
 */
#include "core/id.h"
#include "core/clients/configurations/configurations.h"
#include "mcx/asking.h"
#include "mcx/configuration_reader.h"
#include "mcx/couriers.h"

/* The changes that one message makes. It is answered when all are on disk. */
struct changes {
    struct core *core;
    struct mcx_exchange *exchange;
    const struct mcx_service *service;
    size_t unfinished;
    enum status status; /* of the first that failed */
};

struct change {
    struct call call;
    struct changes *changes;
    const struct configuration *stored;
};

/* This wire always has an interval, so that alone asks for nothing. */
static bool is_empty(const struct reporting *reporting)
{
    return !reporting->report && !reporting->triggers.count;
}

/* `base` lacks only its two sections. */
static enum status apply(struct change *change, const char *key, struct configuration base,
                         const struct client_configuration *asked)
{
    struct configurations *configurations = change->changes->core->configurations;
    struct call *call = &change->call;
    const char *id = configurations_id_of(call, MCX_CLIENT_DIALECT, key);
    const struct configuration *old = configurations_peek(configurations, id);
    struct reporting emergency = asked->emergency;
    base.normal = asked->normal;
    if (asked->scope == SCOPE_UPDATE && old) {
        base.normal = reporting_updated(&old->normal, &asked->normal, &call->arena);
        if (old->emergency)
            emergency = reporting_updated(old->emergency, &asked->emergency, &call->arena);
    }
    base.emergency = is_empty(&emergency) ? NULL : &emergency;
    if (base.emergency || !is_empty(&base.normal))
        return configurations_put(configurations, call, key, &base, &change->stored);
    enum status status = configurations_cancel(configurations, call, id);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

static void count_finished(struct changes *changes)
{
    if (--changes->unfinished == 0)
        mcx_asking_finish(changes->exchange, changes->status, changes->service,
                          MCX_MAY_NOT_CONFIGURE);
}

static void on_change_done(struct call *call, enum status status)
{
    struct change *change = CONTAINER_OF(call, struct change, call);
    struct changes *changes = change->changes;
    if (changes->status == STATUS_OK) {
        changes->status = status;
        changes->exchange->call.fault = call->fault;
    }
    arena_free(&call->arena);
    free(change);
    count_finished(changes);
}

static void change_one(struct changes *changes, const char *key, struct configuration base,
                       const struct client_configuration *asked)
{
    if (changes->status != STATUS_OK)
        return;
    const struct call *asker = &changes->exchange->call;
    struct change *change = mem_alloc(sizeof *change);
    *change = (struct change){{asker->who, asker->now, .done = on_change_done}, changes};
    changes->unfinished++;
    enum status status = apply(change, key, base, asked);
    if (status != STATUS_PENDING)
        on_change_done(&change->call, status);
}

/* A server has a configuration for each user on whose behalf it asks. */
static const char *key_of(const char *kind, const char *target, const struct principal *who,
                          const struct mcx_message *message)
{
    const char *user = who->role == ROLE_SERVER ? message->info.calling_user : NULL;
    return arena_printf(message->reader.arena, "%s\n%s\n%s", kind, target, user ? user : "");
}

void mcx_take_configuration(struct core *core, struct mcx_exchange *exchange,
                            const struct mcx_message *message)
{
    struct mcx_asking asking;
    struct client_configuration asked;
    if (!mcx_asking_read(&asking, "Configuration", core, exchange, message) ||
        mcx_asking_refuse_losses(exchange,
                                 mcx_configuration_read(&asked, asking.document, asking.element)))
        return;
    const struct mcx_service *service = asking.document->service;
    const struct principal *who = &exchange->call.who;
    /* Core's limit counts only the configurations that are on disk already. */
    if (who->role == ROLE_USER &&
        asking.targets.ids.count > core->settings->limits.subscriptions_per_principal) {
        mcx_asking_finish(exchange, STATUS_FORBIDDEN, service, MCX_BAD_TARGET_LIST);
        return;
    }
    struct changes *changes = arena_alloc(&exchange->call.arena, sizeof *changes);
    *changes = (struct changes){core, exchange, service, .unfinished = 1};
    struct configuration base = {
        .callback = message->identity,
        .dialect = MCX_CLIENT_DIALECT,
        .context = mcx_route_text(message->routes, service, &message->request->flow),
        .skip_forbidden = true,
    };
    id_tidy(message->reader.arena, &base.callback); /* it was vetted as the sender */
    STRINGS_FOR_EACH (id, asking.targets.ids) {
        base.targets = (struct targets){.ids = {&id, 1}};
        change_one(changes, key_of("user", id, who, message), base, &asked);
    }
    STRINGS_FOR_EACH (alias, asking.targets.aliases) {
        base.targets = (struct targets){.aliases = {&alias, 1}};
        change_one(changes, key_of("alias", alias, who, message), base, &asked);
    }
    count_finished(changes);
}
