/* TS 24.379 13.2.3.2: a client asks where others are, and gets a MESSAGE for each of them. */
#include "base/log.h"
#include "core/audit.h"
#include "core/users/rights.h"
#include "core/clients/requests/location_requests.h"
#include "mcx/asking.h"
#include "mcx/report_writer.h"

/* Without `refresh`, a stored position of this age in seconds will do. */
#define FRESH_ENOUGH 30

/* It outlives the exchange, which is answered before any target is asked. */
struct inquiry {
    struct call call;
    struct request_answer answer;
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

/*
 * What is merely the last known stays out of the CurrentLocation, so that it cannot pass for fresh.
 */
static void add_result(struct draft *root, const struct inquiry *inquiry,
                       const struct request_result *result)
{
    const struct location *location = result->location;
    struct draft *report = mcx_report_draft(root, inquiry->letter.route.service, result->id,
                                            (struct strings){0}, location && location->emergency);
    draft_set(report, "ReportID", inquiry->request_id);
    mcx_location_draft(report, result->status == RESULT_OK ? location : NULL);
    mcx_label_draft(report, location ? location->label : NULL);
    if (result->status == RESULT_OK)
        return;
    struct draft *failure = draft_add_ours(report, "Failure");
    draft_set(failure, "status", result_status_names[result->status]);
    if (location)
        draft_set(mcx_location_draft(draft_add(failure, "LastKnown"), location), "xmlns",
                  inquiry->letter.route.service->bodies[MCX_LOCATION_BODY].namespace);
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
    const struct inquiry *inquiry = CONTAINER_OF(call, struct inquiry, call);
    if (result->status == RESULT_FORBIDDEN || result->status == RESULT_UNKNOWN)
        return;
    struct arena arena = {0};
    struct mcx_letter letter = inquiry->letter;
    letter.location = draft_new(&arena, letter.route.service, MCX_LOCATION_BODY);
    add_result(letter.location, inquiry, result);
    mcx_send(inquiry->outbox, &letter, on_outcome, NULL);
    arena_free(&arena);
}

static void inquiry_free(struct call *call, enum status status UNUSED)
{
    arena_free(&call->arena);
    free(CONTAINER_OF(call, struct inquiry, call));
}

static struct inquiry *inquiry_new(const struct call *asker, const struct mcx_message *message,
                                   const struct mcx_service *service, const char *request_id)
{
    struct inquiry *inquiry = mem_alloc(sizeof *inquiry);
    struct arena *arena = &inquiry->call.arena;
    inquiry->call.who = (struct principal){asker->who.role, arena_strdup(arena, asker->who.id)};
    inquiry->call.now = asker->now;
    inquiry->call.done = inquiry_free;
    inquiry->answer.each = on_result;
    inquiry->outbox = message->outbox;
    inquiry->letter = (struct mcx_letter){.purpose = MCX_REPORT,
                                          .uri = arena_strdup(arena, message->identity),
                                          .user = inquiry->call.who.id,
                                          .route = {service, message->request->flow}};
    inquiry->request_id = arena_strdup(arena, request_id);
    return inquiry;
}

static enum status check_permission(struct core *core, struct call *call,
                                    const struct targets *targets)
{
    struct clearance asker;
    clearance_init(&asker, core, &call->who);
    if (requests_are_permitted(core->requests, call) ||
        (!targets->aliases.count && clearance_speaks_for(&asker, targets->ids)))
        return STATUS_OK;
    return audit_forbid(core, call, "location.request", targets->ids,
                        "the caller may locate nobody else");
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
    const struct mcx_service *service = asking.document->service;
    enum status status = check_permission(core, &exchange->call, &asking.targets);
    if (status == STATUS_OK) {
        struct inquiry *inquiry = inquiry_new(&exchange->call, message, service, request_id);
        status = requests_locate(core->requests, &inquiry->call, &request, &inquiry->answer);
        exchange->call.fault = inquiry->call.fault;
        if (status != STATUS_PENDING)
            inquiry_free(&inquiry->call, status);
    }
    mcx_asking_finish(exchange, status == STATUS_PENDING ? STATUS_OK : status, service,
                      MCX_MAY_NOT_REQUEST);
}
