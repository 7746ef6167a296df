#include "mcx/mcx.h"

#include "core/reports.h"
#include "core/senders.h"
#include "mcx/procedure.h"

/* RFC 3261's timer F, after which a client has given up retransmitting. */
#define RETRANSMISSION_TIME (32 * SECOND)

struct mcx {
    struct core *core;
    const struct limits *limits;
    struct xml_parser *parser;
};

/* By the element that a location body holds. The first that fits takes the whole message. */
static const struct {
    const char *element;
    mcx_procedure *run;
} procedures[] = {
    {"Report", mcx_take_reports},
};

static bool holds(const struct mcx_message *message, const char *name)
{
    for (size_t i = 0; i < message->location_count; i++) {
        XML_FOR_EACH (element, message->locations[i].root) {
            if (mcx_document_names(&message->locations[i], element, name))
                return true;
        }
    }
    return false;
}

static mcx_procedure *choose_procedure(const struct mcx_message *message)
{
    for (size_t i = 0; i < COUNT_OF(procedures); i++) {
        if (holds(message, procedures[i].element))
            return procedures[i].run;
    }
    return NULL;
}

static bool has_location_part(struct sip_parts parts)
{
    for (size_t i = 0; i < parts.count; i++) {
        if (mcx_service_of_type(MCX_LOCATION_BODY, parts.items[i].type))
            return true;
    }
    return false;
}

/* False if the part is of another kind, or broken. */
static bool parse_part(struct mcx_document *document, struct mcx_message *message,
                       enum mcx_body kind, const struct sip_part *part)
{
    static const char *const kind_names[] = {
        [MCX_LOCATION_BODY] = "location", [MCX_INFO_BODY] = "info"};
    struct fault fault;
    if (!mcx_service_of_type(kind, part->type))
        return false;
    if (mcx_document_parse(document, &message->reader, kind, part, &fault) == STATUS_OK)
        return true;
    if (!message->broken_part)
        message->broken_part =
            arena_printf(message->reader.arena, "%s body: %s", kind_names[kind], fault.text);
    return false;
}

static void parse_parts(struct mcx_message *message)
{
    struct mcx_document *locations =
        arena_alloc(message->reader.arena, message->parts.count * sizeof *locations);
    for (size_t i = 0; i < message->parts.count; i++) {
        const struct sip_part *part = &message->parts.items[i];
        struct mcx_document document;
        if (parse_part(&document, message, MCX_LOCATION_BODY, part))
            locations[message->location_count++] = document;
        else if (parse_part(&document, message, MCX_INFO_BODY, part))
            mcx_info_read(&message->info, &document);
    }
    message->locations = locations;
}

static enum status identify_sender(struct mcx *mcx, struct call *call, struct mcx_message *message)
{
    struct arena *arena = message->request->arena;
    const char *identity = sip_message_identity(&message->request->message, arena);
    if (!identity)
        return fault_set(&call->fault, STATUS_INVALID, "P-Asserted-Identity", "is not a URI");
    return senders_identify(mcx->core, call, identity, &call->arena, &message->ue);
}

static void run_procedure(struct mcx *mcx, struct mcx_exchange *exchange,
                          struct mcx_message *message)
{
    parse_parts(message);
    mcx_procedure *procedure = choose_procedure(message);
    if (procedure) {
        procedure(mcx->core, exchange, message);
        return;
    }
    fault_describe(&exchange->call.fault, NULL, "%s",
                   message->broken_part ? message->broken_part
                                        : "the location body holds no Report");
    mcx_exchange_finish(exchange, STATUS_INVALID);
}

static void on_message(void *arg, const struct sip_incoming *request,
                       struct sip_transaction *transaction)
{
    struct mcx *mcx = arg;
    struct mcx_exchange *exchange = mcx_exchange_new(transaction);
    struct mcx_message message = {.request = request,
                                  .reader = {.parser = mcx->parser, .arena = request->arena}};
    enum status status = identify_sender(mcx, &exchange->call, &message);
    if (status == STATUS_OK)
        status = sip_body_split(&message.parts, &request->message, mcx->limits->body_parts,
                                request->arena, &exchange->call.fault);
    if (status != STATUS_OK)
        mcx_exchange_finish(exchange, status);
    else if (!has_location_part(message.parts))
        mcx_exchange_refuse(exchange, MCX_UNSUPPORTED_BODY);
    else
        run_procedure(mcx, exchange, &message);
}

static void announce_types(struct sip_stack *stack)
{
    struct arena arena = {0};
    struct strings types = {0};
    for (size_t i = 0; i < MCX_SERVICE_COUNT; i++) {
        for (size_t kind = 0; kind < MCX_BODY_KINDS; kind++)
            strings_add(&types, &arena, mcx_services[i].bodies[kind].type);
    }
    strings_add(&types, &arena, "multipart/mixed");
    sip_server_set_accept(stack, types);
    arena_free(&arena);
}

static void recall(void *stack, uint64_t origin)
{
    sip_server_recall(stack, origin);
}

enum status mcx_open(struct mcx **mcx, struct sip_stack *stack, struct core *core,
                     const struct limits *limits, struct fault *fault)
{
    enum status status = reports_recall_origins(core->reports, clock_now() - RETRANSMISSION_TIME,
                                                recall, stack, fault);
    if (status != STATUS_OK)
        return status;
    *mcx = mem_alloc(sizeof **mcx);
    **mcx = (struct mcx){core, limits, xml_parser_new(limits)};
    announce_types(stack);
    sip_server_handle(stack, "MESSAGE", on_message, *mcx);
    return STATUS_OK;
}

void mcx_free(struct mcx *mcx)
{
    if (!mcx)
        return;
    xml_parser_free(mcx->parser);
    free(mcx);
}
