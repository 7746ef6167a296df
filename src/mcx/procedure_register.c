/* TS 24.379 7.3.2: the SIP core tells of a registration, which binds an identity to a user. */
#include "base/hash.h"
#include "core/id.h"
#include "core/senders.h"
#include "core/steering/registrations.h"
#include "mcx/procedure.h"
#include "mcx/register_body.h"

#include <inttypes.h>
#include <string.h>

/*
 * Decides whose registration it is; no `ids` means a server's. `continued` is the registration that
 * the same client made before, or NULL. This is the place to verify read->info.access_token, whose
 * claims would name the user. As it is, the identity alone does.
 */
static enum status identify_user(struct strings *ids, const struct core *core, struct call *call,
                                 const char *identity, const struct registration *continued,
                                 const struct mcx_register *read UNUSED)
{
    const char *user = continued ? continued->ids.items[0] : senders_listed_user(core, identity);
    if (user)
        strings_add(ids, &call->arena, user);
    return STATUS_OK;
}

/* A client keeps its Call-ID and raises its CSeq until it starts anew (RFC 3261 10.2.4). */
static const char *context_of(const struct mcx_register *read, struct arena *arena)
{
    if (!read->call_id)
        return NULL;
    struct span call_id = span_of(read->call_id);
    return arena_printf(arena, "%016" PRIx64 " %" PRIu32,
                        hash_stable(0, call_id.data, call_id.length), read->cseq);
}

static bool follows(const char *context, const char *earlier)
{
    struct span cseq = span_of(context), earlier_cseq = span_of(earlier);
    struct span call = span_cut(&cseq, ' '), earlier_call = span_cut(&earlier_cseq, ' ');
    int64_t number, earlier_number;
    return call.length == earlier_call.length &&
           memcmp(call.data, earlier_call.data, call.length) == 0 && span_to_int(cseq, &number) &&
           span_to_int(earlier_cseq, &earlier_number) && number > earlier_number;
}

/* Anything else may be a client that has lost its configuration, and so must get it again. */
static bool continues(const struct registration *wanted, const struct registration *old)
{
    return old && (!wanted->client_id || text_equals(wanted->client_id, old->client_id)) &&
           (!wanted->context || (old->context && follows(wanted->context, old->context)));
}

static void grant(struct mcx_exchange *exchange, const struct sip_message *request,
                  time_ms lifetime)
{
    struct arena *arena = &exchange->call.arena;
    struct sip_field *fields = arena_alloc(arena, 2 * sizeof *fields);
    const char *seconds = arena_printf(arena, "%" PRId64, lifetime / SECOND);
    const char *contact = sip_value_uri(sip_fields_get(request->fields, "Contact"), arena);
    fields[0] = (struct sip_field){"Expires", seconds};
    exchange->fields = (struct sip_fields){fields, 1};
    if (contact && lifetime)
        fields[exchange->fields.count++] =
            (struct sip_field){"Contact", arena_printf(arena, "<%s>;expires=%s", contact, seconds)};
}

static enum status enrol(struct core *core, struct mcx_exchange *exchange,
                         const struct mcx_message *message, const struct mcx_register *read)
{
    struct call *call = &exchange->call;
    struct registration wanted = {
        .client_id = read->info.client_id,
        .sip_identity = message->identity,
        .address = {CHANNEL_SIP,
                    mcx_route_text(message->routes, read->service, &message->request->flow),
                    message->identity},
        .expires_at = call->now + read->lifetime,
        .context = context_of(read, &call->arena),
    };
    enum status status =
        wanted.client_id ? id_vet(core, call, "client-id", &wanted.client_id) : STATUS_OK;
    const struct registration *old =
        registrations_by_sip_identity(core->registrations, message->identity);
    if (!continues(&wanted, old))
        old = NULL;
    if (status == STATUS_OK)
        status = identify_user(&wanted.ids, core, call, message->identity, old, read);
    if (status != STATUS_OK || !wanted.ids.count) /* a server has no location */
        return status;

    const struct registration **stored = arena_alloc(&call->arena, sizeof *stored);
    if (old && strings_contain(old->ids, wanted.ids.items[0])) {
        /* A refresh need not repeat the body that named the service. */
        wanted.address.route = mcx_route_text(
            message->routes, mcx_route_parse(old->address.route).service, &message->request->flow);
        status = registrations_refresh(core->registrations, call, old->id, &wanted, stored);
    } else {
        status = registrations_create(core->registrations, call, &wanted, stored);
    }
    if (*stored)
        grant(exchange, &message->request->message, (*stored)->expires_at - call->now);
    return status;
}

static enum status withdraw(struct core *core, struct mcx_exchange *exchange,
                            const struct mcx_message *message)
{
    struct call *call = &exchange->call;
    grant(exchange, &message->request->message, 0);
    enum status status =
        registrations_remove(core->registrations, call,
                             registrations_id_of(core->registrations, call, message->identity));
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

void mcx_take_register(struct core *core, struct mcx_exchange *exchange,
                       const struct mcx_message *message)
{
    struct mcx_register read;
    enum status status = mcx_register_read(&read, &message->request->message, &message->reader,
                                           &core->settings->limits, &exchange->call.fault);
    if (status == STATUS_OK)
        status = read.lifetime ? enrol(core, exchange, message, &read)
                               : withdraw(core, exchange, message);
    mcx_exchange_finish(exchange, status);
}
