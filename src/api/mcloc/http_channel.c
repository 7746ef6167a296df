#include "api/mcloc/channel.h"

#include "api/mcloc/configuration_json.h"
#include "api/mcloc/names.h"
#include "base/json_writer.h"
#include "base/log.h"
#include "base/schema_json.h"

#include <jansson.h>

#define CONFIGURATION_TIMEOUT (10 * SECOND)
#define REQUEST_TIMEOUT (30 * SECOND) /* the answer waits for a fix */
#define LONGEST_WAIT MINUTE           /* for a turn */

/*
 * Each lane has its own share of the connections, so that no mass change holds up a request, and
 * neither holds up the subscribers, who have the rest.
 */
enum { CONFIGURATION_SHARE = 10, REQUEST_SHARE = 4 };

enum purpose { TO_CONFIGURE, TO_LOCATE, FOR_HISTORY };

struct lane {
    size_t most_calls;
    time_ms timeout;
    struct list waiting, calling;
    bool is_starting; /* core may hand over an errand while it hears of another's failure */
};

struct mcloc_channel {
    struct channel channel;
    struct core *core;
    struct http_client *client;
    struct mcloc_intake *intake;
    struct lane configurations, requests;
};

/* One callback, from core's asking until what came back is stored. */
struct errand {
    struct call call; /* in the name of the client's user; its arena holds the rest */
    struct mcloc_channel *channel;
    struct lane *lane;
    struct list_link link;
    enum purpose purpose;
    bool wants_all; /* of the client's history: an answer that says no more has emptied it */
    client_ticket ticket;
    time_ms queued_at;
    const char *url, *ue, *request_id;
    struct buf body;
    struct http_call *http;
    struct ue_location answer;
};

struct client_address mcloc_channel_address(struct arena *arena, const char *configuration_uri,
                                            const char *request_uri)
{
    return (struct client_address){CHANNEL_HTTP,
                                   arena_printf(arena, "%s %s", configuration_uri, request_uri)};
}

static void free_errand(struct errand *errand)
{
    arena_free(&errand->call.arena);
    buf_free(&errand->body);
    free(errand);
}

static void fail(struct errand *errand, enum client_outcome outcome, const char *cause)
{
    channel_answer(errand->channel->core, errand->ticket, outcome, cause, clock_now());
    free_errand(errand);
}

static void on_stored(struct call *call, enum status status)
{
    if (status != STATUS_OK)
        log_warning("the answer of %s is not stored: %s", call->who.id, call->fault.text);
    free_errand(CONTAINER_OF(call, struct errand, call));
}

/* Whatever the body says, it comes from the client that was asked. */
static enum status store_answer(struct errand *errand, struct span body)
{
    static const struct history_status nothing_left;
    struct call *call = &errand->call;
    struct ue_location *answer = &errand->answer;
    struct scrutiny scrutiny = {&call->arena, &errand->channel->core->settings->limits,
                                &call->fault};
    json_t *json = NULL;
    enum status status = json_parse(&json, body, scrutiny.limits->json_depth, &call->fault);
    if (status == STATUS_OK)
        status = ue_location_read(json, answer, &scrutiny);
    json_decref(json);
    if (status != STATUS_OK)
        return status;
    answer->ids = (struct strings){0};
    answer->client_id = errand->ue;
    if (errand->purpose == TO_LOCATE && !answer->report_id)
        answer->report_id = errand->request_id;
    if (errand->wants_all && answer->has_history && !answer->status)
        answer->status = &nothing_left;
    call->now = clock_now();
    return mcloc_intake_submit(errand->channel->intake, call, answer);
}

static void take_answer(struct errand *errand, struct span body)
{
    struct call *call = &errand->call;
    bool tells = errand->purpose != TO_CONFIGURE && span_trim(body).length;
    enum status status = tells ? store_answer(errand, body) : STATUS_OK;
    if (status != STATUS_OK && status != STATUS_PENDING) {
        const struct fault *fault = &call->fault;
        fail(errand, CLIENT_UNREACHABLE,
             arena_printf(&call->arena, "its answer was refused: %s%s%s", fault->field,
                          fault->field[0] ? ": " : "", fault->text));
        return;
    }
    channel_answer(errand->channel->core, errand->ticket, CLIENT_ACCEPTED, NULL, clock_now());
    if (status == STATUS_OK)
        free_errand(errand);
}

static void start_waiting(struct lane *lane);

static void on_response(void *arg, const struct http_client_response *response)
{
    struct errand *errand = arg;
    struct lane *lane = errand->lane;
    list_remove(&lane->calling, &errand->link);
    if (response->outcome != HTTP_ANSWERED)
        fail(errand, response->outcome == HTTP_TIMED_OUT ? CLIENT_SILENT : CLIENT_UNREACHABLE,
             response->fault.text);
    else if (response->code / 100 != 2)
        fail(errand, response->code == 403 ? CLIENT_DENIED : CLIENT_UNREACHABLE,
             arena_printf(&errand->call.arena, "HTTP %d", response->code));
    else
        take_answer(errand, response->body);
    start_waiting(lane);
}

static void start(struct errand *errand)
{
    const struct mcloc_channel *channel = errand->channel;
    struct fault *fault = &errand->call.fault;
    struct http_client_request request = {
        .url = errand->url,
        .content_type = "application/json",
        .body = {errand->body.data, errand->body.length},
        .timeout = errand->lane->timeout,
        .max_response_bytes = channel->core->settings->limits.http_body_bytes,
    };
    if (clock_now() - errand->queued_at > LONGEST_WAIT)
        fail(errand, CLIENT_SILENT, "too many other clients were being called");
    else if (http_client_send(&errand->http, channel->client, &request, on_response, errand,
                              fault) != STATUS_PENDING)
        fail(errand, CLIENT_UNREACHABLE, fault->text);
    else
        list_append(&errand->lane->calling, &errand->link);
}

static void start_waiting(struct lane *lane)
{
    if (lane->is_starting)
        return;
    lane->is_starting = true;
    while (lane->waiting.count && lane->calling.count < lane->most_calls)
        start(CONTAINER_OF(list_pop(&lane->waiting), struct errand, link));
    lane->is_starting = false;
}

static struct errand *new_errand(struct channel *base, enum purpose purpose, client_ticket ticket,
                                 const struct recipient *to)
{
    struct mcloc_channel *channel = CONTAINER_OF(base, struct mcloc_channel, channel);
    struct errand *errand = mem_alloc(sizeof *errand);
    struct arena *arena = &errand->call.arena;
    struct span request_uri = span_of(to->address.route);
    struct span configuration_uri = span_cut(&request_uri, ' ');
    bool configures = purpose == TO_CONFIGURE;
    struct span url = configures ? configuration_uri : request_uri;
    errand->call.who = (struct principal){ROLE_USER, arena_strdup(arena, to->ids.items[0])};
    errand->call.done = on_stored;
    errand->channel = channel;
    errand->lane = configures ? &channel->configurations : &channel->requests;
    errand->purpose = purpose;
    errand->ticket = ticket;
    errand->queued_at = clock_now();
    errand->url = url.length ? arena_strndup(arena, url.data, url.length) : "";
    errand->ue = arena_strdup(arena, to->ue);
    return errand;
}

static void dispatch(struct errand *errand)
{
    list_append(&errand->lane->waiting, &errand->link);
    start_waiting(errand->lane);
}

/* ConfigurationNotify, TS 24.283 6.2.2.5. */
static void configure(struct channel *channel, client_ticket ticket, const struct recipient *to,
                      const struct client_configuration *configuration)
{
    struct errand *errand = new_errand(channel, TO_CONFIGURE, ticket, to);
    mcloc_configuration_write(&errand->body, configuration);
    dispatch(errand);
}

static void begin_request(struct errand *errand, const char *request_id, const char *requester)
{
    errand->request_id = arena_strdup(&errand->call.arena, request_id);
    json_begin_object(&errand->body, NULL);
    json_put_text(&errand->body, "requestedMcServiceId", errand->call.who.id);
    json_put_text(&errand->body, "requestingMcServiceId", requester);
    json_put_text(&errand->body, "requestId", request_id);
}

/* LocationReportRequest, TS 24.283 6.2.2.7. An unconfigured client must be told what to send. */
static void query(struct channel *channel, client_ticket ticket, const struct recipient *to,
                  const struct client_query *query)
{
    struct errand *errand = new_errand(channel, TO_LOCATE, ticket, to);
    begin_request(errand, query->request_id, query->requester);
    json_begin_object(&errand->body, "requestedLocationInfo");
    json_put_bool(&errand->body, "coordinate", true);
    json_put_bool(&errand->body, "bearingAndSpeed", true);
    json_end_object(&errand->body);
    json_end_object(&errand->body);
    dispatch(errand);
}

/* The wire leaves out both ends of the range. */
static void write_range(struct buf *out, const struct history_order *order)
{
    json_begin_object(out, "requestLocationHistory");
    if (order->limit)
        json_put_int(out, "numberOfReports", order->limit);
    json_put_time(out, "startTime", order->from ? order->from - 1 : 0);
    json_put_time(out, "endTime", order->to ? order->to + 1 : 0);
    json_end_object(out);
}

static void history(struct channel *channel, client_ticket ticket, const struct recipient *to,
                    const struct history_order *order)
{
    struct errand *errand = new_errand(channel, FOR_HISTORY, ticket, to);
    begin_request(errand, order->request_id, order->requester);
    errand->wants_all =
        order->action == HISTORY_FETCH && !order->from && !order->to && !order->limit;
    if (order->action == HISTORY_FETCH)
        write_range(&errand->body, order);
    else
        json_put_bool(
            &errand->body,
            order->action == HISTORY_CANCEL ? NAME_CANCEL_HISTORY : "requestHistoryStatus", true);
    json_end_object(&errand->body);
    dispatch(errand);
}

struct mcloc_channel *mcloc_channel_new(struct core *core, struct http_client *client,
                                        struct mcloc_intake *intake)
{
    struct mcloc_channel *channel = mem_alloc(sizeof *channel);
    size_t connections = core->settings->limits.connections;
    *channel = (struct mcloc_channel){
        {CHANNEL_HTTP, mcloc_wire(), .configure = configure, .query = query, .history = history},
        core,
        client,
        intake,
        {1 + connections / CONFIGURATION_SHARE, CONFIGURATION_TIMEOUT},
        {1 + connections / REQUEST_SHARE, REQUEST_TIMEOUT},
    };
    channel_attach(core, &channel->channel, clock_now());
    return channel;
}

static void abandon(struct list *errands)
{
    LIST_FOR_EACH (link, errands) {
        struct errand *errand = CONTAINER_OF(link, struct errand, link);
        http_call_cancel(errand->http);
        free_errand(errand);
    }
}

void mcloc_channel_free(struct mcloc_channel *channel)
{
    if (!channel)
        return;
    channel_detach(channel->core, &channel->channel);
    abandon(&channel->configurations.waiting);
    abandon(&channel->configurations.calling);
    abandon(&channel->requests.waiting);
    abandon(&channel->requests.calling);
    free(channel);
}
