/* TS 24.379 13.2.3.2: a client asks where others are, and gets a MESSAGE for each of them. */
#include "base/log.h"
#include "core/clients/requests/location_requests.h"
#include "mcx/procedure.h"
#include "mcx/report_writer.h"

/* Without `refresh`, a stored position of this age in seconds will do. */
#define FRESH_ENOUGH 30

/* It outlives the SIP exchange, which is answered before any target is asked. */
struct taken_request {
    struct call call;
    struct request_answer answer;
    struct mcx_exchange *exchange; /* NULL once it is answered */
    const struct mcx_outbox *outbox;
    struct mcx_letter letter; /* addressed to the asker, without a body */
    const char *request_id;
};

struct request_reading {
    struct mcx_reading base;
    struct request_area area;
    bool has_side;
};

static struct request_reading *self_of(struct mcx_reading *reading)
{
    return CONTAINER_OF(reading, struct request_reading, base);
}

static const char *read_area_id(struct mcx_reading *reading, struct span text)
{
    return mcx_reading_set(reading, &self_of(reading)->area.trigger_id, text);
}

static const char *read_area_side(struct mcx_reading *reading, struct span text)
{
    self_of(reading)->has_side = true;
    return span_to_bool(text, &self_of(reading)->area.inside) ? NULL : "is not true or false";
}

static const struct mcx_rule request_rules[] = {
    {MCX_NAME("LocationFilter")},
    {MCX_NAME("AreaIdentifier"), .value = read_area_id},
    {MCX_NAME("AreaIn"), .value = read_area_side},
    {.name = {0}},
};

static struct mcx_losses read_request(struct location_request *request, const char **id,
                                      const struct mcx_asking *asking)
{
    const struct xml_element *element = asking->element;
    struct request_reading reading = {{asking->document, asking->document->reader->arena}};
    struct span id_text = xml_attribute(element, "RequestId"),
                refresh_text = xml_attribute(element, "refresh");
    bool refresh = false;
    if (id_text.length)
        *id = mcx_reading_keep(&reading.base, id_text);
    if (refresh_text.length && !span_to_bool(refresh_text, &refresh))
        mcx_reading_lose(&reading.base, element, "has a refresh that is not true or false");
    mcx_read(&reading.base, element, request_rules);
    if (reading.has_side != (reading.area.trigger_id != NULL))
        mcx_reading_lose(&reading.base, element, "needs both AreaIdentifier and AreaIn to filter");

    *request = (struct location_request){asking->targets, MEASURE(refresh ? 0 : FRESH_ENOUGH)};
    if (reading.area.trigger_id)
        request->area = arena_memdup(reading.base.arena, &reading.area, sizeof reading.area);
    return reading.base.losses;
}

/* A last known position stays out of CurrentLocation, so that it cannot pass for fresh. */
static void add_result(struct xml_node *root, const struct taken_request *taken,
                       const struct request_result *result)
{
    const struct location *location = result->location;
    struct xml_node *report =
        mcx_report_write(root, taken->letter.route.service, result->id, (struct strings){0},
                         location && location->emergency);
    xml_node_set(report, "ReportID", taken->request_id);
    mcx_location_write(report, result->status == RESULT_OK ? location : NULL);
    mcx_label_write(report, location ? location->label : NULL);
    if (result->status == RESULT_OK)
        return;
    struct xml_node *failure = xml_node_add_ours(report, "Failure");
    xml_node_set(failure, "status", result_status_names[result->status]);
    if (location)
        xml_node_set(mcx_location_write(xml_node_add(failure, "LastKnown"), location), "xmlns",
                     taken->letter.route.service->bodies[MCX_LOCATION_BODY].namespace);
}

static void on_outcome(void *arg UNUSED, const struct sip_outcome *outcome)
{
    struct fault cause;
    if (sip_outcome_failure(outcome, &cause))
        log_warning("a client did not take a location that it asked for: %s", cause.text);
}

/* The standard passes over in silence a target who does not share with the asker. */
static void on_result(struct call *call, const struct request_result *result)
{
    const struct taken_request *taken = CONTAINER_OF(call, struct taken_request, call);
    if (result->status == RESULT_FORBIDDEN || result->status == RESULT_UNKNOWN)
        return;
    struct arena arena = {0};
    struct mcx_letter letter = taken->letter;
    letter.location = xml_node_new(&arena, letter.route.service, MCX_LOCATION_BODY);
    add_result(letter.location, taken, result);
    mcx_send(taken->outbox, &letter, on_outcome, NULL);
    arena_free(&arena);
}

static void answer_exchange(struct taken_request *taken, enum status status)
{
    taken->exchange->call.fault = taken->call.fault;
    mcx_asking_finish(taken->exchange, status, taken->letter.route.service, MCX_MAY_NOT_REQUEST);
    taken->exchange = NULL;
}

static void on_accepted(struct call *call)
{
    answer_exchange(CONTAINER_OF(call, struct taken_request, call), STATUS_OK);
}

static void on_done(struct call *call, enum status status)
{
    struct taken_request *taken = CONTAINER_OF(call, struct taken_request, call);
    if (taken->exchange)
        answer_exchange(taken, status);
    arena_free(&call->arena);
    free(taken);
}

static struct taken_request *taken_request_new(struct mcx_exchange *exchange,
                                               const struct mcx_message *message,
                                               const struct mcx_service *service,
                                               const char *request_id)
{
    const struct call *asker = &exchange->call;
    struct taken_request *taken = mem_alloc(sizeof *taken);
    struct arena *arena = &taken->call.arena;
    taken->call.who = (struct principal){asker->who.role, arena_strdup(arena, asker->who.id)};
    taken->call.now = asker->now;
    taken->call.done = on_done;
    taken->answer = (struct request_answer){on_accepted, on_result};
    taken->exchange = exchange;
    taken->outbox = message->outbox;
    taken->letter = (struct mcx_letter){.purpose = MCX_REPORT,
                                        .uri = arena_strdup(arena, message->identity),
                                        .user = taken->call.who.id,
                                        .owner = taken->call.who.id,
                                        .route = {service, message->request->flow}};
    taken->request_id = arena_strdup(arena, request_id);
    return taken;
}

void mcx_take_request(struct core *core, struct mcx_exchange *exchange,
                      const struct mcx_message *message)
{
    struct mcx_asking asking;
    struct location_request request;
    const char *request_id = NULL;
    if (!mcx_asking_read(&asking, "Request", core, exchange, message) ||
        mcx_asking_refuse_losses(exchange, read_request(&request, &request_id, &asking)))
        return;
    struct taken_request *taken =
        taken_request_new(exchange, message, asking.document->service, request_id);
    enum status status = location_requests_check_caller(core, &exchange->call, &asking.targets);
    if (status == STATUS_OK)
        status =
            location_requests_make(core->location_requests, &taken->call, &request, &taken->answer);
    if (status != STATUS_PENDING)
        on_done(&taken->call, status);
}
