/* lms-sim gateway: the RRLP gateway of a GSM network, and a handset behind every MSISDN. */
#include "base/hash.h"
#include "base/json_writer.h"
#include "base/list.h"
#include "http/server.h"
#include "lms-sim/command.h"
#include "lms-sim/dice.h"
#include "rrlp/codec.h"

#include <signal.h>
#include <string.h>
#include <uv.h>

enum { TICK_MS = 20, NOT_ENOUGH_SATS = 2, INCORRECT_DATA = 2, NO_FRAME = 65535 };

/* Handsets stand within about 2 km of the centre. */
#define SPREAD_DEGREES 0.02

struct settings {
    int64_t port;
    time_ms duration, delay;
    double lat, lon, failures;
    bool json;
};

static const struct option_spec options[] = {
    {OPTION(struct settings, port, "port", OPTION_INT), "N", "where to listen, on 127.0.0.1",
     "8090", .min = 1, .max = 65535},
    {OPTION(struct settings, duration, "seconds", OPTION_SECONDS), "N", "how long to run", "3600",
     .min = 0.001, .max = 1e7},
    {OPTION(struct settings, delay, "delay", OPTION_SECONDS), "N",
     "seconds that a handset takes to answer", "2", .max = 3600},
    {OPTION(struct settings, failures, "failures", OPTION_REAL), "PERCENT",
     "the share of requests that find too few satellites", "0", .max = 100},
    {OPTION(struct settings, lat, "lat", OPTION_REAL), "DEGREES", "around which the handsets stand",
     "48.857", .min = -89, .max = 89},
    {OPTION(struct settings, lon, "lon", OPTION_REAL), "DEGREES", "the same", "2.352", .min = -179,
     .max = 179},
    {OPTION(struct settings, json, "json", OPTION_FLAG), NULL, "print the result as JSON"},
};

/* A request that a handset is working on. It is in that request's arena. */
struct pending {
    struct list_link link;
    struct http_request *request;
    struct bit_writer answer;
    time_ms due;
};

struct gateway {
    const struct settings *settings;
    struct list pending; /* in the order in which they are due */
    struct dice dice;
    int64_t requests, fixes;
};

static void write_fix(struct bit_writer *out, const struct settings *settings, const char *msisdn)
{
    struct dice dice = {hash_stable(0, msisdn, strlen(msisdn))};
    struct gad_estimate estimate = {{settings->lat, settings->lon},
                                    .horizontal_accuracy = MEASURE(15)};
    estimate.point.lat += dice_between(&dice, -SPREAD_DEGREES, SPREAD_DEGREES);
    estimate.point.lon += dice_between(&dice, -SPREAD_DEGREES, SPREAD_DEGREES);
    uint8_t shape[GAD_ESTIMATE_MAX_SIZE];
    size_t size = gad_estimate_encode(shape, &estimate);
    bits_put(out, 8, RRLP_HAS_LOCATION);
    bits_put(out, 1, 0); /* no time of week */
    bits_put(out, 16, NO_FRAME);
    bits_put(out, 1, 0); /* two dimensions */
    bits_put(out, 5, (uint32_t)size - 1);
    for (size_t i = 0; i < size; i++)
        bits_put(out, 8, shape[i]);
}

/* A handset of conventional GPS understands one request. */
static bool is_understood(struct span message, unsigned reference)
{
    struct bit_writer known = {0};
    rrlp_request_write(&known, reference);
    bool same = message.length == known.octets.length &&
                memcmp(message.data, known.octets.data, message.length) == 0;
    buf_free(&known.octets);
    return same;
}

static void write_answer(struct bit_writer *out, struct gateway *gateway, struct span message,
                         const char *msisdn)
{
    unsigned reference = rrlp_head_read(&(struct bit_reader){message}).reference;
    if (!is_understood(message, reference)) {
        rrlp_head_write(out, (struct rrlp_head){reference, RRLP_PROTOCOL_ERROR});
        bits_put(out, 6, INCORRECT_DATA);
        return;
    }
    rrlp_head_write(out, (struct rrlp_head){reference, RRLP_RESPONSE});
    if (dice_between(&gateway->dice, 0, 100) < gateway->settings->failures) {
        bits_put(out, 8, RRLP_HAS_ERROR);
        bits_put(out, 7, NOT_ENOUGH_SATS);
        return;
    }
    write_fix(out, gateway->settings, msisdn);
    gateway->fixes++;
}

static const char *msisdn_of(const struct http_target *target)
{
    for (size_t i = 0; i < target->parameter_count; i++) {
        if (text_equals(target->parameters[i].name, "msisdn"))
            return target->parameters[i].value;
    }
    return "";
}

static void admit(void *arg UNUSED, struct http_request *request)
{
    if (!text_equals(request->method, "POST") || !*msisdn_of(&request->target))
        http_refuse(request, 400, "POST an RRLP message, with ?msisdn=");
}

static void serve(void *arg, struct http_request *request)
{
    struct gateway *gateway = arg;
    struct pending *pending = arena_alloc(&request->arena, sizeof *pending);
    *pending = (struct pending){.request = request, .due = clock_now() + gateway->settings->delay};
    write_answer(&pending->answer, gateway, request->body, msisdn_of(&request->target));
    list_append(&gateway->pending, &pending->link);
    gateway->requests++;
}

static void answer_until(struct gateway *gateway, time_ms time)
{
    LIST_FOR_EACH (link, &gateway->pending) {
        struct pending *pending = CONTAINER_OF(link, struct pending, link);
        if (pending->due > time)
            return;
        list_remove(&gateway->pending, link);
        struct buf body = pending->answer.octets;
        http_respond(pending->request, 200, RRLP_MEDIA_TYPE, &body);
    }
}

static void on_tick(uv_timer_t *timer)
{
    answer_until(timer->data, clock_now());
}

static enum status work(struct gateway *gateway, uv_loop_t *loop, struct http_server *server,
                        struct fault *fault)
{
    const struct settings *settings = gateway->settings;
    struct http_endpoint endpoint = {0};
    uv_ip4_addr("127.0.0.1", (int)settings->port, (struct sockaddr_in *)&endpoint.address);
    enum status status = http_server_listen(server, &endpoint, fault);
    time_ms end = clock_now() + settings->duration;
    while (status == STATUS_OK && clock_now() < end && !interrupts_came())
        uv_run(loop, UV_RUN_ONCE);
    return status;
}

static void print_result(const struct gateway *gateway)
{
    struct buf out = {0};
    if (gateway->settings->json) {
        json_begin_object(&out, NULL);
        json_put_int(&out, "requests", gateway->requests);
        json_put_int(&out, "fixes", gateway->fixes);
        json_end_object(&out);
    } else {
        buf_printf(&out, "%jd requests, %jd fixes", (intmax_t)gateway->requests,
                   (intmax_t)gateway->fixes);
    }
    puts(buf_text(&out));
    buf_free(&out);
}

static enum exit_code run(const void *settings)
{
    struct gateway gateway = {settings};
    struct fault fault = {0};
    struct http_server *server = NULL;
    uv_loop_t loop;
    uv_timer_t tick = {.data = &gateway};
    if (uv_loop_init(&loop) != 0)
        return command_fail(fault_set(&fault, STATUS_FAILED, NULL, "no event loop"), &fault);
    signal(SIGPIPE, SIG_IGN);
    interrupts_catch();
    uv_timer_init(&loop, &tick);
    uv_timer_start(&tick, on_tick, TICK_MS, TICK_MS);
    enum status status = http_server_new(&server, &loop, &default_limits,
                                         (struct http_handler){admit, serve, &gateway}, &fault);
    if (status == STATUS_OK)
        status = work(&gateway, &loop, server, &fault);
    http_server_free(server);
    answer_until(&gateway, TIME_NEVER);
    uv_close((uv_handle_t *)&tick, NULL);
    uv_run(&loop, UV_RUN_DEFAULT);
    uv_loop_close(&loop);
    if (status != STATUS_OK)
        return command_fail(status, &fault);
    print_result(&gateway);
    return EXIT_OK;
}

const struct command gateway_command = {
    .name = "gateway",
    .summary = "Play an RRLP gateway and its GSM handsets",
    .details = "Example:\n"
               "  lms-sim gateway --delay 40   # [rrlp] gateway = http://127.0.0.1:8090/rrlp\n",
    .options = {options, COUNT_OF(options)},
    .settings_size = sizeof(struct settings),
    .run = run,
};
