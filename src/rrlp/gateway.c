#include "rrlp/gateway.h"

#include "base/hash.h"
#include "core/reports/gsm_locating.h"
#include "http/target.h"
#include "rrlp/codec.h"

#include <string.h>

/* The response time that the handset is given, and some more for the signalling. */
#define ANSWER_TIMEOUT ((1 << RRLP_RESPONSE_TIME) * SECOND + 7 * SECOND)

enum { LARGEST_ANSWER = 4096, COUNTERS = 4096 };

struct rrlp_gateway {
    struct channel channel;
    struct core *core;
    struct http_client *client;
    char *url;
    struct list measurements;
    uint8_t references[COUNTERS]; /* the last that was used, by the hash of the MSISDN */
};

struct measurement {
    struct list_link link;
    struct rrlp_gateway *gateway;
    struct http_call *call;
    struct arena arena;
    struct gsm_handset_query query;
    unsigned reference;
};

static void measurement_free(struct measurement *measurement)
{
    list_remove(&measurement->gateway->measurements, &measurement->link);
    arena_free(&measurement->arena);
    free(measurement);
}

static void give_up(const struct measurement *measurement, enum client_outcome outcome,
                    const char *cause)
{
    channel_answer(measurement->gateway->core, measurement->query.ticket, outcome, cause,
                   clock_now());
}

static void take_estimate(const struct measurement *measurement,
                          const struct gad_estimate *estimate)
{
    const struct position position = {estimate->point, estimate->altitude,
                                      gad_in_tenths(estimate->horizontal_accuracy),
                                      gad_in_tenths(estimate->vertical_accuracy)};
    gsm_locating_take_fix(measurement->gateway->core->gsm_locating, &measurement->query, &position,
                          clock_now());
}

static void take_answer(struct measurement *measurement, struct span octets)
{
    struct arena *arena = &measurement->arena;
    struct rrlp_answer answer;
    struct fault fault;
    if (rrlp_answer_read(&answer, octets, &fault) != STATUS_OK)
        give_up(measurement, CLIENT_NO_FIX,
                arena_printf(arena, "the handset's answer cannot be read: %s", fault.text));
    else if (answer.verdict == RRLP_NOT_UNDERSTOOD &&
             (!answer.reference || answer.reference == measurement->reference))
        give_up(measurement, CLIENT_NO_FIX,
                arena_printf(arena, "the handset reports a protocol error: %s", answer.reason));
    else if (answer.reference != measurement->reference)
        give_up(measurement, CLIENT_NO_FIX,
                arena_printf(arena, "the handset answered reference %u, not %u", answer.reference,
                             measurement->reference));
    else if (answer.verdict == RRLP_NOT_LOCATED)
        give_up(measurement, CLIENT_NO_FIX,
                arena_printf(arena, "the handset has no fix: %s%s", answer.reason,
                             answer.wants_assistance ? "; it asks for assistance data" : ""));
    else
        take_estimate(measurement, &answer.estimate);
}

static enum client_outcome outcome_of(int code)
{
    if (code == 403)
        return CLIENT_DENIED;
    return code == 408 || code == 504 ? CLIENT_SILENT : CLIENT_UNREACHABLE;
}

static void on_response(void *arg, const struct http_client_response *response)
{
    struct measurement *measurement = arg;
    struct arena *arena = &measurement->arena;
    if (response->outcome != HTTP_ANSWERED)
        give_up(measurement,
                response->outcome == HTTP_TIMED_OUT ? CLIENT_SILENT : CLIENT_UNREACHABLE,
                arena_printf(arena, "the RRLP gateway: %s", response->fault.text));
    else if (response->code != 200)
        give_up(measurement, outcome_of(response->code),
                arena_printf(arena, "the RRLP gateway answered %d", response->code));
    else
        take_answer(measurement, response->body);
    measurement_free(measurement);
}

/* Counted for each handset, so that its answer to an earlier request cannot pass for this one's. */
static unsigned next_reference(struct rrlp_gateway *gateway, const char *msisdn)
{
    uint8_t *last = &gateway->references[hash_stable(0, msisdn, strlen(msisdn)) % COUNTERS];
    *last = (uint8_t)(*last % RRLP_LAST_REFERENCE + 1);
    return *last;
}

static enum status post(struct measurement *measurement, const char *msisdn, struct fault *fault)
{
    const struct rrlp_gateway *gateway = measurement->gateway;
    struct arena *arena = &measurement->arena;
    struct bit_writer message = {0};
    rrlp_request_write(&message, measurement->reference);
    const struct http_client_request request = {
        .url =
            arena_printf(arena, "%s%cmsisdn=%s", gateway->url,
                         strchr(gateway->url, '?') ? '&' : '?', http_percent_encode(arena, msisdn)),
        .content_type = RRLP_MEDIA_TYPE,
        .body = {message.octets.data, message.octets.length},
        .timeout = ANSWER_TIMEOUT,
        .max_response_bytes = LARGEST_ANSWER,
    };
    enum status status = http_client_send(&measurement->call, gateway->client, &request,
                                          on_response, measurement, fault);
    buf_free(&message.octets);
    return status;
}

static void query(struct channel *channel, client_ticket ticket, const struct recipient *to,
                  const struct client_query *question)
{
    struct rrlp_gateway *gateway = CONTAINER_OF(channel, struct rrlp_gateway, channel);
    struct measurement *measurement = mem_alloc(sizeof *measurement);
    struct arena *arena = &measurement->arena;
    measurement->gateway = gateway;
    measurement->reference = next_reference(gateway, to->address.route);
    measurement->query = (struct gsm_handset_query){ticket, arena_strdup(arena, to->ids.items[0]),
                                                    arena_strdup(arena, to->ue),
                                                    arena_strdup(arena, question->request_id)};
    list_append(&gateway->measurements, &measurement->link);
    struct fault fault;
    if (post(measurement, to->address.route, &fault) != STATUS_PENDING) {
        give_up(measurement, CLIENT_UNREACHABLE,
                arena_printf(arena, "the RRLP gateway: %s", fault.text));
        measurement_free(measurement);
    }
}

struct rrlp_gateway *rrlp_gateway_new(struct core *core, struct http_client *client)
{
    struct rrlp_gateway *gateway = mem_alloc(sizeof *gateway);
    gateway->channel = gsm_locating_channel();
    gateway->channel.slow_query = ANSWER_TIMEOUT + SECOND;
    gateway->channel.query = query;
    gateway->core = core;
    gateway->client = client;
    return gateway;
}

void rrlp_gateway_set_url(struct rrlp_gateway *gateway, const char *url)
{
    bool was_attached = gateway->url;
    free(gateway->url);
    gateway->url = mem_strdup(url);
    if (url && !was_attached)
        channel_attach(gateway->core, &gateway->channel, clock_now());
    if (!url)
        channel_detach(gateway->core, &gateway->channel);
}

void rrlp_gateway_drain(struct rrlp_gateway *gateway)
{
    rrlp_gateway_set_url(gateway, NULL);
    LIST_FOR_EACH (link, &gateway->measurements) {
        struct measurement *measurement = CONTAINER_OF(link, struct measurement, link);
        http_call_cancel(measurement->call);
        measurement_free(measurement);
    }
}

void rrlp_gateway_free(struct rrlp_gateway *gateway)
{
    if (gateway)
        rrlp_gateway_drain(gateway);
    free(gateway);
}
