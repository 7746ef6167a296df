#include "mcx/tracing.h"

#include "core/admin/traces.h"
#include "sip/server.h"

static const char *on_request(void *core, const struct sip_incoming *request)
{
    if (!traces_exist(core))
        return NULL;
    const struct sip_message *message = &request->message;
    /* A third-party REGISTER is from the SIP core, and about its To. */
    const char *identity = text_equals(message->method, "REGISTER")
                               ? message->to
                               : sip_message_identity(message, request->arena);
    if (!traces_follow(core, identity))
        identity = message->from;
    if (!traces_follow(core, identity))
        return NULL;
    char peer[ADDRESS_TEXT_SIZE];
    const union address address = sip_flow_peer(&request->flow);
    trace_note(core, identity, clock_now(),
               "SIP %s of %s came over %s from %s, with a body of %zu bytes",
               message->method ? message->method : "request", identity,
               sip_protocol_names[request->flow.protocol], address_format(peer, &address),
               message->body.length);
    return identity;
}

static void on_answer(void *core, const char *identity, unsigned status, struct span lines)
{
    const struct span first = span_trim(span_cut(&lines, '\n'));
    trace_note(core, identity, clock_now(), "answered %u%s%.*s", status, first.length ? "; " : "",
               (int)first.length, first.length ? first.data : "");
}

void mcx_trace_requests(struct sip_stack *stack, struct core *core)
{
    sip_server_observe(stack, (struct sip_observer){on_request, on_answer, core});
}
