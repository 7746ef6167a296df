#include "lms-sim/sip_bearer.h"

#include "base/log.h"
#include "lms-sim/orders_xml.h"
#include "lms-sim/report_xml.h"
#include "sip/client.h"
#include "sip/server.h"

#include <inttypes.h>
#include <string.h>

#define CORE_URI "sip:scscf.mc.example.org"

struct sip_bearer {
    struct bearer bearer;
    struct fleet *fleet;
    struct sip_stack *stack;
    struct sip_flow flow;
    struct xml_parser *parser;
    const char *server_uri;
    char *report_uri; /* who last sent a configuration (13.3.4.2), or NULL */
    char local[ADDRESS_TEXT_SIZE];
    time_ms started_at; /* with `cseq`, tells a refresh from the REGISTER of a new start */
    uint32_t cseq;
    bool warned_of_registration, closing;

    struct arena arena; /* for the request being written */
    struct buf body;
};

struct registration {
    struct sip_bearer *bearer;
    const struct radio *radio;
};

static struct sip_bearer *sip_bearer_of(struct bearer *bearer)
{
    return CONTAINER_OF(bearer, struct sip_bearer, bearer);
}

/* Sends the body that has been written. `done` is called whatever happens. */
static void send_request(struct sip_bearer *self, struct sip_outgoing *request,
                         sip_outcome_handler *done, void *arg)
{
    struct fault fault = {0};
    request->flow = self->flow;
    request->body.content = (struct span){self->body.data, self->body.length};
    enum status status = sip_client_send(self->stack, request, done, arg, &fault);
    self->body.length = 0;
    arena_reset(&self->arena);
    if (status != STATUS_OK)
        done(arg, &(struct sip_outcome){.status = 503, .cause = fault.text});
}

static const char *cause_of(const struct sip_outcome *outcome)
{
    const char *cause =
        outcome->response ? sip_fields_get(outcome->response->fields, "Warning") : outcome->cause;
    return cause ? cause : "no cause given";
}

static void on_report_outcome(void *arg, const struct sip_outcome *outcome)
{
    struct sip_bearer *self = arg;
    if (self->closing)
        return;
    if (outcome->status >= 300)
        log_warning("a report ended with %u (%s)", outcome->status, cause_of(outcome));
    fleet_note_report(self->fleet, outcome->status < 300);
}

static void send_report(struct bearer *bearer, const struct radio *radio,
                        const struct report *report, bool late UNUSED)
{
    struct sip_bearer *self = sip_bearer_of(bearer);
    char id[FLEET_ID_SIZE];
    const struct sip_field fields[] = {
        {"P-Asserted-Identity", arena_printf(&self->arena, "<%s>", fleet_radio_id(id, radio))},
        {"P-Asserted-Service", MCPTT->icsi},
        {"Accept-Contact", arena_printf(&self->arena, "*;%s;require;explicit", MCPTT->feature_tag)},
    };
    report_xml_write(&self->body, report);
    struct sip_outgoing request = {
        .method = "MESSAGE",
        .uri = self->report_uri ? self->report_uri : self->server_uri,
        .from = fleet_radio_id(id, radio),
        .fields = {fields, COUNT_OF(fields)},
        .body.type = MCPTT->bodies[MCX_LOCATION_BODY].type,
    };
    send_request(self, &request, on_report_outcome, self);
}

static void on_registration_outcome(void *arg, const struct sip_outcome *outcome)
{
    const struct registration registration = *(struct registration *)arg;
    struct sip_bearer *self = registration.bearer;
    free(arg);
    if (self->closing)
        return;
    if (outcome->status >= 300 && !self->warned_of_registration) {
        log_warning("REGISTER ended with %u (%s); unregistered radios report all the same",
                    outcome->status, cause_of(outcome));
        self->warned_of_registration = true;
    }
    fleet_note_registration(self->fleet, registration.radio, outcome->status < 300, clock_now());
}

/* The radio's own REGISTER, which the core encloses in its own. It has no access token. */
static void write_inner_register(struct sip_bearer *self, const char *id, const struct radio *radio,
                                 const char *expires)
{
    const struct mcx_body_names *names = &MCPTT->bodies[MCX_INFO_BODY];
    const uint32_t number = radio_number(radio);
    char client_id[FLEET_CLIENT_ID_SIZE];
    const char *info = arena_printf(
        &self->arena,
        "<mcpttinfo xmlns=\"%s\"><mcptt-Params><mcptt-client-id type=\"Normal\"><mcpttString>"
        "%s</mcpttString></mcptt-client-id></mcptt-Params></mcpttinfo>",
        names->namespace, fleet_client_id(client_id, radio));
    buf_printf(&self->body,
               "REGISTER sip:mc.example.org SIP/2.0\r\n"
               "Via: SIP/2.0/UDP %s;branch=z9hG4bK%" PRIu32 "\r\n"
               "From: <%s>;tag=1\r\nTo: <%s>\r\n"
               "Call-ID: %" PRIu32 "-%" PRId64 "\r\nCSeq: %" PRIu32 " REGISTER\r\n"
               "Contact: <sip:%s>;%s\r\nExpires: %s\r\n"
               "Content-Type: %s\r\nContent-Length: %zu\r\n\r\n%s",
               self->local, number, id, id, number, self->started_at, ++self->cseq, self->local,
               MCPTT->feature_tag, expires, names->type, strlen(info), info);
}

static void send_registration(struct bearer *bearer, const struct radio *radio, time_ms lifetime)
{
    struct sip_bearer *self = sip_bearer_of(bearer);
    char id[FLEET_ID_SIZE];
    const char *expires = arena_printf(&self->arena, "%" PRId64, lifetime / SECOND);
    const struct sip_field fields[] = {
        {"Contact", arena_printf(&self->arena, "<sip:%s;transport=%s>", self->local,
                                 sip_protocol_names[self->flow.protocol])},
        {"Expires", expires},
    };
    write_inner_register(self, fleet_radio_id(id, radio), radio, expires);
    struct sip_outgoing request = {
        .method = "REGISTER",
        .uri = self->server_uri,
        .from = CORE_URI,
        .to = id,
        .fields = {fields, COUNT_OF(fields)},
        .body.type = "message/sip",
    };
    struct registration *registration = mem_alloc(sizeof *registration);
    *registration = (struct registration){self, radio};
    send_request(self, &request, on_registration_outcome, registration);
}

/* A message without a location body, such as an area notice, instructs nothing. */
static enum status read_instructions(struct instructions *instructions, struct sip_bearer *self,
                                     const struct sip_incoming *request, struct fault *fault)
{
    const struct mcx_reader reader = {self->parser, request->arena};
    struct mcx_document document;
    struct sip_parts parts = {0};
    enum status status =
        sip_body_split(&parts, &request->message, default_limits.body_parts, request->arena, fault);
    if (status != STATUS_OK)
        return status;
    const struct sip_part *part = sip_parts_find(parts, MCPTT->bodies[MCX_LOCATION_BODY].type);
    if (!part)
        return STATUS_OK;
    status = mcx_document_parse(&document, &reader, MCX_LOCATION_BODY, part, fault);
    return status == STATUS_OK ? orders_xml_read(instructions, &document, fault) : status;
}

static void obey(struct sip_bearer *self, struct radio *radio, const struct sip_incoming *request,
                 struct sip_transaction *transaction)
{
    const time_ms now = clock_now();
    struct fault fault = {0};
    struct instructions told = {0};
    enum status status = read_instructions(&told, self, request, &fault);
    if (status == STATUS_OK && told.orders)
        status = fleet_configure(self->fleet, radio, told.orders, told.update, now, &fault);
    if (status != STATUS_OK) {
        log_warning("refused a message from the server: %s", fault.text);
        sip_transaction_reply(transaction, 400, fault.text);
        return;
    }
    if (told.orders) {
        free(self->report_uri);
        self->report_uri = mem_strdup(sip_message_identity(&request->message, request->arena));
    }
    sip_transaction_reply(transaction, 200, NULL);
    STRINGS_FOR_EACH (id, told.request_ids)
        fleet_answer(self->fleet, radio, id, now);
}

static void on_message(void *arg, const struct sip_incoming *request,
                       struct sip_transaction *transaction)
{
    struct sip_bearer *self = arg;
    struct radio *radio = fleet_find(self->fleet, request->message.uri);
    if (!radio)
        sip_transaction_reply(transaction, 404, "no such radio");
    else if (!radio_is_covered(radio))
        sip_transaction_reply(transaction, 480, "out of coverage");
    else
        obey(self, radio, request, transaction);
}

static void close_bearer(struct bearer *bearer)
{
    struct sip_bearer *self = sip_bearer_of(bearer);
    self->closing = true;
    sip_stack_free(self->stack);
    xml_parser_free(self->parser);
    arena_free(&self->arena);
    buf_free(&self->body);
    free(self->report_uri);
    free(self);
}

static enum status attach(struct sip_bearer *self, const struct sip_endpoint *server, uint16_t port,
                          struct fault *fault)
{
    struct sip_endpoint local = {server->protocol};
    enum status status = peer_local_address(&local.address, &server->address, fault);
    if (status != STATUS_OK)
        return status;
    address_set_port(&local.address, port);
    status = sip_stack_listen(self->stack, &local, fault);
    if (status != STATUS_OK)
        return status;
    const struct subnet host = {server->address,
                                server->address.any.sa_family == AF_INET ? 32 : 128};
    sip_stack_set_trusted(self->stack, (struct subnets){&host, 1});
    sip_server_handle(self->stack, "MESSAGE", on_message, self);
    address_format(self->local, &local.address);
    self->flow = sip_flow_make(server->protocol, &server->address, &local.address,
                               address_port(&server->address));
    return STATUS_OK;
}

enum status sip_bearer_open(struct bearer **bearer, struct uv_loop_s *loop, struct fleet *fleet,
                            const struct peer *peer, uint16_t port, struct fault *fault)
{
    struct sip_endpoint server;
    if (peer_check(peer, &server, fault) != STATUS_OK)
        return STATUS_INVALID;
    struct sip_bearer *self = mem_alloc(sizeof *self);
    self->bearer = (struct bearer){send_registration, send_report, close_bearer};
    self->fleet = fleet;
    self->started_at = clock_now();
    self->server_uri = peer->uri;
    self->parser = xml_parser_new(&default_limits);
    self->stack = sip_stack_new(loop, &(struct sip_settings){.limits = &default_limits});
    enum status status = attach(self, &server, port, fault);
    if (status == STATUS_OK)
        *bearer = &self->bearer;
    else
        close_bearer(&self->bearer);
    return status;
}
