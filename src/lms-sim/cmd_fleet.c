/* lms-sim fleet: radios that roam, and do as the server tells them. */
#include "base/schema_json.h"
#include "lms-sim/command.h"
#include "lms-sim/http_bearer.h"
#include "lms-sim/sip_bearer.h"

#include <inttypes.h>
#include <signal.h>
#include <uv.h>

/* How long a fleet that is stopping waits for an answer. */
#define GRACE (2 * SECOND)

/* How soon an interrupt is noticed. */
#define LONGEST_WAIT (SECOND / 10)

struct settings {
    struct peer peer;
    struct fleet_settings fleet;
    int64_t port;
    time_ms duration, progress;
    bool json;
};

#define SETTING(member, name, type) OPTION(struct settings, member, name, type)

static const struct option_spec options[] = {
    PEER_OPTIONS(struct settings, "udp://, tcp:// or http://"),
    {SETTING(port, "port", OPTION_INT), "N", "the radios' own port (default: any)", .max = 65535},
    {SETTING(fleet.radios, "radios", OPTION_INT), "N", "how many", "50", .min = 1,
     .max = FLEET_MAX_RADIOS},
    {SETTING(fleet.first, "first", OPTION_INT), "N", "the number of the first", "1", .max = 1e9},
    {SETTING(duration, "seconds", OPTION_SECONDS), "N",
     "how long to run (default: until interrupted)", .min = 0.001, .max = 1e9},
    {SETTING(fleet.default_period, "period", OPTION_SECONDS), "N",
     "seconds between reports until configured; 0 for none", "5", .max = 86400},
    {SETTING(fleet.territory.centre.lat, "lat", OPTION_REAL), "DEGREES", "latitude of the centre",
     "48.857", .min = -90, .max = 90},
    {SETTING(fleet.territory.centre.lon, "lon", OPTION_REAL), "DEGREES", "its longitude", "2.352",
     .min = -180, .max = 180},
    {SETTING(fleet.territory.radius, "radius", OPTION_REAL), "METRES", "how far they roam from it",
     "5000", .min = 1, .max = 2e6},
    {SETTING(fleet.emergencies.per_hour, "emergencies", OPTION_REAL), "N",
     "emergencies an hour, for each radio", "0", .max = 36000},
    {SETTING(fleet.emergencies.duration, "emergency-seconds", OPTION_SECONDS), "N",
     "how long one lasts", "60", .min = 0.01, .max = 86400},
    {SETTING(fleet.outages.per_hour, "outages", OPTION_REAL), "N",
     "losses of coverage an hour, for each radio", "0", .max = 36000},
    {SETTING(fleet.outages.duration, "outage-seconds", OPTION_SECONDS), "N", "how long one lasts",
     "30", .min = 0.01, .max = 86400},
    {SETTING(fleet.holds_backlog, "hold-history", OPTION_FLAG), NULL,
     "over HTTP, keep what was not sent until it is fetched"},
    {SETTING(fleet.seed, "seed", OPTION_INT), "N", "decides tracks and mishaps", "1",
     .max = UINT32_MAX},
    {SETTING(progress, "progress", OPTION_SECONDS), "N", "also print the counts every N seconds",
     .min = 0.01, .max = 86400},
    {SETTING(json, "json", OPTION_FLAG), NULL, "print the counts as JSON, one object a line"},
};

#define COUNT(member) FIELD(struct fleet_counts, member, #member, FIELD_INT), .always = true

static const struct field count_fields[] = {
    {COUNT(radios)},         {COUNT(registered)}, {COUNT(unregistered)}, {COUNT(configured)},
    {COUNT(configurations)}, {COUNT(requests)},   {COUNT(reports)},      {COUNT(acknowledged)},
    {COUNT(failed)},         {COUNT(late)},       {COUNT(emergencies)},  {COUNT(outages)},
};
static const struct schema counts_schema = {SCHEMA(struct fleet_counts, count_fields)};

struct simulation {
    const struct settings *settings;
    uv_loop_t loop;
    uv_timer_t alarm;
    struct timers timers;
    struct timer progress;
    struct fleet *fleet;
};

static void print_counts(const struct simulation *simulation)
{
    const struct fleet_counts *counts = fleet_counts(simulation->fleet);
    struct buf out = {0};
    if (simulation->settings->json)
        schema_write(&out, NULL, &counts_schema, counts);
    for (size_t i = 0; !simulation->settings->json && i < COUNT_OF(count_fields); i++) {
        const void *count = (const char *)counts + count_fields[i].offset;
        buf_printf(&out, "%s%s %" PRId64, i ? ", " : "", count_fields[i].name,
                   *(const int64_t *)count);
    }
    puts(buf_text(&out));
    fflush(stdout);
    buf_free(&out);
}

static void on_progress(struct timer *timer, time_ms now)
{
    struct simulation *simulation = CONTAINER_OF(timer, struct simulation, progress);
    print_counts(simulation);
    timers_start(&simulation->timers, timer, now + simulation->settings->progress);
}

/* Stopping keeps the loop from going on to wait, with the alarm already spent. */
static void on_alarm(uv_timer_t *alarm)
{
    uv_stop(alarm->loop);
}

/* Runs the radios' timers, then waits for traffic, the next of them, or `until`. */
static void step(struct simulation *simulation, time_ms until)
{
    const time_ms now = clock_now();
    timers_run(&simulation->timers, now);
    const time_ms wake = MIN_OF(timers_next(&simulation->timers), until);
    const time_ms wait = MIN_OF(MAX_OF(wake - now, 0), LONGEST_WAIT);
    uv_update_time(&simulation->loop);
    uv_timer_start(&simulation->alarm, on_alarm, (uint64_t)wait, 0);
    uv_run(&simulation->loop, UV_RUN_ONCE);
}

/* Goes on for as long as the server keeps answering. */
static void wind_down(struct simulation *simulation)
{
    fleet_stop(simulation->fleet);
    time_ms deadline = clock_now() + GRACE;
    size_t least = fleet_outstanding(simulation->fleet);
    while (least && clock_now() < deadline) {
        step(simulation, deadline);
        if (fleet_outstanding(simulation->fleet) < least) {
            least = fleet_outstanding(simulation->fleet);
            deadline = clock_now() + GRACE;
        }
    }
}

static enum exit_code simulate(struct simulation *simulation, struct bearer *bearer)
{
    const struct settings *settings = simulation->settings;
    const time_ms start = clock_now();
    const time_ms end = settings->duration ? start + settings->duration : TIME_NEVER;
    if (settings->progress)
        timers_start(&simulation->timers, &simulation->progress, start + settings->progress);
    interrupts_catch();
    fleet_start(simulation->fleet, bearer);
    while (clock_now() < end && !interrupts_came())
        step(simulation, end);
    wind_down(simulation);
    interrupts_release();
    print_counts(simulation);

    const struct fleet_counts *counts = fleet_counts(simulation->fleet);
    if (!counts->registered && !counts->unregistered)
        return command_fail(STATUS_FAILED, &(struct fault){"--to", "the server never answered"});
    return counts->acknowledged == counts->reports ? EXIT_OK : EXIT_UNACKNOWLEDGED;
}

static enum status open_bearer(struct bearer **bearer, struct simulation *simulation,
                               struct fault *fault)
{
    const struct settings *settings = simulation->settings;
    const uint16_t port = (uint16_t)settings->port;
    if (http_bearer_takes(settings->peer.address))
        return http_bearer_open(bearer, &simulation->loop, simulation->fleet,
                                settings->peer.address, port, fault);
    if (settings->fleet.holds_backlog)
        return fault_set(fault, STATUS_INVALID, "--hold-history",
                         "needs --to http://, since SIP cannot ask for history");
    return sip_bearer_open(bearer, &simulation->loop, simulation->fleet, &settings->peer, port,
                           fault);
}

static enum exit_code run(const void *arg)
{
    const struct settings *settings = arg;
    struct fault fault = {0};
    struct simulation simulation = {.settings = settings, .progress.fire = on_progress};
    signal(SIGPIPE, SIG_IGN);
    int error = uv_loop_init(&simulation.loop);
    if (error)
        return command_fail(fault_set(&fault, STATUS_FAILED, NULL, "%s", uv_strerror(error)),
                            &fault);
    uv_timer_init(&simulation.loop, &simulation.alarm);
    simulation.fleet = fleet_new(&settings->fleet, &simulation.timers, clock_now());

    struct bearer *bearer = NULL;
    enum status status = open_bearer(&bearer, &simulation, &fault);
    enum exit_code code =
        status == STATUS_OK ? simulate(&simulation, bearer) : command_fail(status, &fault);
    if (bearer)
        bearer->close(bearer);
    uv_close((uv_handle_t *)&simulation.alarm, NULL);
    uv_run(&simulation.loop, UV_RUN_DEFAULT);
    uv_loop_close(&simulation.loop);
    fleet_free(simulation.fleet);
    timers_free(&simulation.timers);
    return code;
}

const struct command fleet_command = {
    .name = "fleet",
    .summary = "Run radios that register, roam, and obey configurations and requests",
    .details = "Radio 1 is sip:radio0001@mc.example.org, with the UE label 'Radio 0001'.\n\n"
               "Examples:\n"
               "  lms-sim fleet --radios 200 --emergencies 1 --outages 4\n"
               "  lms-sim fleet --radios 10000 --period 0 --progress 1 --json\n"
               "  LMS_TOKEN=... lms-sim fleet --to http://127.0.0.1:8080 --outages 4\n",
    .options = {options, COUNT_OF(options)},
    .settings_size = sizeof(struct settings),
    .run = run,
};
