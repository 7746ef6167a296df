/*
 * TS 24.379 13.2.2A: a client configures others, and gets the reports that this causes. The wire
 * has no configuration ID, so a client has one configuration for each target, and can change or end
 * it for some targets without touching the rest.
 */
#include "core/clients/configurations/configurations.h"
#include "core/id.h"
#include "mcx/configuration_reader.h"
#include "mcx/couriers.h"
#include "mcx/procedure.h"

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
};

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

static void change_one(struct changes *changes, const struct configuration_request *request)
{
    if (changes->status != STATUS_OK)
        return;
    const struct call *asker = &changes->exchange->call;
    struct change *change = mem_alloc(sizeof *change);
    *change = (struct change){{asker->who, asker->now, .done = on_change_done}, changes};
    changes->unfinished++;
    enum status status =
        configurations_take_request(changes->core->configurations, &change->call, request);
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
    /* Asked up front: each change by itself is counted only against those already on disk. */
    if (!configurations_may_own(core, who, asking.targets.ids.count)) {
        mcx_asking_finish(exchange, STATUS_FORBIDDEN, service, MCX_BAD_TARGET_LIST);
        return;
    }
    struct changes *changes = arena_alloc(&exchange->call.arena, sizeof *changes);
    *changes = (struct changes){core, exchange, service, .unfinished = 1};
    struct configuration_request request = {
        .base = {.callback = message->identity,
                 .dialect = MCX_CLIENT_DIALECT,
                 .context = mcx_route_text(message->routes, service, &message->request->flow),
                 .skip_forbidden = true},
        .asked = &asked,
        .always_has_interval = true,
    };
    id_canonicalise(message->reader.arena, &request.base.callback); /* validated as the sender */
    STRINGS_FOR_EACH (id, asking.targets.ids) {
        request.key = key_of("user", id, who, message);
        request.base.targets = (struct targets){.ids = {&id, 1}};
        change_one(changes, &request);
    }
    STRINGS_FOR_EACH (alias, asking.targets.aliases) {
        request.key = key_of("alias", alias, who, message);
        request.base.targets = (struct targets){.aliases = {&alias, 1}};
        change_one(changes, &request);
    }
    count_finished(changes);
}
