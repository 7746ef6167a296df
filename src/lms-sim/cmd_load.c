/* lms-sim load: reports from many users, in a closed loop or at a fixed rate. */
#include "base/encoding.h"
#include "base/json_writer.h"
#include "lms-sim/command.h"
#include "lms-sim/stencil.h"
#include "lms-sim/verification.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { DEFAULT_WINDOW = 256, DEFAULT_SECONDS = 10 };

/* Sent before responses are looked at again, so that catching up does not delay them. */
enum { BURST = 256 };

/* With --runs, reports wait until the first is this late, so that a run can gather. */
enum { GATHERING_NS = 300000 };

/* An answer this soon is to the first try: a report is not sent again before 500 ms. */
enum { PROMPT_NS = 100000000 };

struct settings {
    struct peer peer;
    int64_t users, window, count;
    double rate, emergencies;
    time_ms duration, timeout;
    const char *key, *ledger;
    bool runs, relayed, verify, json;
};

static const struct option_spec options[] = {
    PEER_OPTIONS(struct settings, "udp:// or tcp://"),
    {OPTION(struct settings, timeout, "timeout", OPTION_SECONDS), "N",
     "seconds before a report counts as unanswered", "32", .min = 0.01, .max = 3600},
    {OPTION(struct settings, users, "users", OPTION_INT), "N", "distinct users, who report in turn",
     "1000", .min = 1, .max = CROWD_MAX_USERS},
    {OPTION(struct settings, duration, "seconds", OPTION_SECONDS), "N",
     "how long to send (default: 10, or no limit with --count)", .min = 0.001, .max = 1e7},
    {OPTION(struct settings, count, "count", OPTION_INT), "N", "how many reports to send", .min = 1,
     .max = CROWD_MAX_REPORTS},
    {OPTION(struct settings, rate, "rate", OPTION_REAL), "N",
     "reports a second (default: as fast as they are answered)", .min = 0.01, .max = 1e7},
    {OPTION(struct settings, window, "window", OPTION_INT), "N",
     "reports in flight at most (default: 256, or 65536 with --rate)", .min = 1,
     .max = AGENT_MAX_WINDOW},
    {OPTION(struct settings, emergencies, "emergencies", OPTION_REAL), "PERCENT",
     "the share of emergency reports", "0", .max = 100},
    {OPTION(struct settings, key, "key", OPTION_TEXT), "HEX",
     "encrypt: user N has this key under the ID 20000000 + N, in hex"},
    {OPTION(struct settings, runs, "runs", OPTION_FLAG), NULL,
     "over UDP, send many reports at a time, to spare the processor"},
    {OPTION(struct settings, relayed, "relayed", OPTION_FLAG), NULL,
     "send reports as an IMS core relays them, with its headers and a multipart body"},
    {OPTION(struct settings, verify, "verify", OPTION_FLAG), NULL,
     "afterwards, look for each acknowledged report in history"},
    {OPTION(struct settings, ledger, "ledger", OPTION_TEXT), "FILE",
     "save what was acknowledged, for 'lms-sim verify'"},
    {OPTION(struct settings, json, "json", OPTION_FLAG), NULL, "print the result as JSON"},
};

struct load {
    const struct settings *settings;
    struct agent *agent;
    struct api_client *client; /* with --verify */
    FILE *ledger_file;         /* with --ledger */
    struct ledger ledger;
    struct stencil stencil;
    time_ns start, end;
    uint64_t count;
    int64_t emergencies_refused, emergencies_prompt;
};

static void on_answer(void *arg, uint64_t number, bool acknowledged, time_ns latency)
{
    struct load *load = arg;
    if (acknowledged)
        number_set_add(&load->ledger.acknowledged, number);
    if (crowd_is_emergency(&load->ledger.crowd, number)) {
        load->emergencies_refused += !acknowledged;
        load->emergencies_prompt += acknowledged && latency <= PROMPT_NS;
    }
}

/* Everything that can be found wanting is tried before the first report leaves. */
static enum status prepare(struct load *load, struct fault *fault)
{
    const struct settings *settings = load->settings;
    uint8_t xpk[KEY_SIZE];
    if (settings->key && !hex_decode_exact(xpk, sizeof xpk, span_of(settings->key)))
        return fault_set(fault, STATUS_INVALID, NULL, "--key must be 32 hex digits");
    size_t window = settings->rate > 0 ? AGENT_MAX_WINDOW : DEFAULT_WINDOW;
    if (settings->window)
        window = (size_t)settings->window;
    enum status status = agent_open(&load->agent, &settings->peer, window, settings->timeout,
                                    on_answer, load, fault);
    if (status == STATUS_OK && settings->verify)
        status = api_client_open(&load->client, fault);
    if (status == STATUS_OK && settings->verify)
        status = verification_probe(load->client, fault);
    if (status != STATUS_OK)
        return status;
    load->ledger_file = settings->ledger ? fopen(settings->ledger, "we") : NULL;
    if (settings->ledger && !load->ledger_file)
        return fault_set(fault, STATUS_FAILED, NULL, "%s: %s", settings->ledger, strerror(errno));

    load->ledger.crowd = crowd_of((uint32_t)settings->users, settings->emergencies);
    stencil_init(&load->stencil, &load->ledger.crowd, load->agent, settings->key ? xpk : NULL,
                 settings->relayed);
    if (settings->runs)
        agent_send_in_runs(load->agent, load->stencil.message.length);
    return STATUS_OK;
}

static void plan(struct load *load)
{
    const struct settings *settings = load->settings;
    time_ms duration = settings->duration;
    if (!duration && !settings->count)
        duration = DEFAULT_SECONDS * SECOND;
    load->count = crowd_capacity(&load->ledger.crowd);
    if (settings->count)
        load->count = MIN_OF(load->count, (uint64_t)settings->count);
    load->ledger.started_at = clock_now();
    load->start = monotonic_now();
    load->end = duration ? load->start + duration * NS_PER_MS : INT64_MAX;
}

/*
 * At a fixed rate a report is due by the schedule alone. One that a slow server holds up is still
 * sent, and its wait counts as latency: there is no coordinated omission.
 */
static time_ns next_due(const struct load *load, time_ns now)
{
    double rate = load->settings->rate;
    return rate > 0 ? load->start + llround((double)load->ledger.sent * NS_PER_SECOND / rate) : now;
}

static bool has_more(const struct load *load, time_ns now)
{
    /* The schedule is given up when the server has fallen a whole timeout behind it. */
    return load->ledger.sent < load->count && next_due(load, now) < load->end &&
           now - load->settings->timeout * NS_PER_MS < load->end && !interrupts_came();
}

/* Returns when to come back, unless a response comes first. */
static time_ns send_burst(struct load *load, time_ns now)
{
    time_ns gathered = next_due(load, now) + GATHERING_NS;
    if (load->settings->runs && load->settings->rate > 0 && gathered > now)
        return gathered;
    char timestamp[TIME_TEXT_SIZE];
    time_format(timestamp, clock_now());
    for (unsigned i = 0; i < BURST && has_more(load, now); i++) {
        time_ns due = next_due(load, now);
        if (due > now)
            return due;
        struct buf *message = agent_next_message(load->agent);
        if (!message)
            return now + NS_PER_SECOND;
        stencil_fill(&load->stencil, message, load->ledger.sent++, timestamp);
        agent_send(load->agent, due, now);
    }
    return now;
}

static enum status send_all(struct load *load, struct fault *fault)
{
    plan(load);
    for (time_ns now = load->start; has_more(load, now); now = monotonic_now()) {
        enum status status = agent_step(load->agent, send_burst(load, now), fault);
        if (status != STATUS_OK)
            return status;
    }
    return agent_drain(load->agent, fault);
}

/* `verification` may be NULL. */
static void print_result(const struct load *load, const struct verification *verification)
{
    const struct emergencies emergencies = ledger_emergencies(&load->ledger);
    if (!load->settings->json) {
        tally_print(agent_tally(load->agent));
        if (emergencies.sent)
            printf("emergencies   %" PRId64 " sent, %" PRId64 " acknowledged\n", emergencies.sent,
                   emergencies.acknowledged);
        if (verification)
            verification_print(verification, &load->ledger);
        return;
    }
    struct buf out = {0};
    json_begin_object(&out, NULL);
    json_put_int(&out, "messageBytes", (int64_t)load->stencil.message.length);
    tally_write(agent_tally(load->agent), &out);
    json_put_int(&out, "emergenciesSent", emergencies.sent);
    json_put_int(&out, "emergenciesAcknowledged", emergencies.acknowledged);
    json_put_int(&out, "emergenciesWithin100Ms", load->emergencies_prompt);
    json_put_int(&out, "emergenciesRefused", load->emergencies_refused);
    if (verification)
        verification_write(verification, &out);
    json_end_object(&out);
    puts(buf_text(&out));
    buf_free(&out);
}

/* The ledger is saved and the tally printed even if the server dies: they matter most then. */
static enum exit_code measure(struct load *load)
{
    struct fault fault = {0};
    interrupts_catch();
    enum status status = send_all(load, &fault);
    interrupts_release();
    load->ledger.ended_at = clock_now();
    if (load->ledger_file && !ledger_write(&load->ledger, load->ledger_file))
        status = fault_set(&fault, STATUS_FAILED, NULL, "%s: %s", load->settings->ledger,
                           strerror(errno));
    struct verification verification = {0};
    if (status == STATUS_OK && load->client)
        status = verification_run(&verification, &load->ledger, load->client, &fault);
    print_result(load, status == STATUS_OK && load->client ? &verification : NULL);
    if (status != STATUS_OK)
        return command_fail(status, &fault);
    if (!verification_passed(&verification))
        return EXIT_LOST;
    return tally_is_all_acknowledged(agent_tally(load->agent)) ? EXIT_OK : EXIT_UNACKNOWLEDGED;
}

static enum exit_code run(const void *settings)
{
    struct fault fault = {0};
    struct load load = {.settings = settings};
    enum status status = prepare(&load, &fault);
    enum exit_code code = status == STATUS_OK ? measure(&load) : command_fail(status, &fault);
    if (load.ledger_file)
        fclose(load.ledger_file);
    stencil_free(&load.stencil);
    ledger_free(&load.ledger);
    api_client_close(load.client);
    agent_close(load.agent);
    return code;
}

const struct command load_command = {
    .name = "load",
    .summary = "Send reports from many users, and measure rate and latency",
    .details = "With --rate, latency counts from when each report was due. --verify reads history\n"
               "from LMS_URL with the token in LMS_TOKEN.\n\n"
               "Examples:\n"
               "  lms-sim load --users 100000 --window 1024 --verify\n"
               "  lms-sim load --to tcp://127.0.0.1:5060 --rate 40000 --seconds 60 --json\n",
    .options = {options, COUNT_OF(options)},
    .settings_size = sizeof(struct settings),
    .run = run,
};
