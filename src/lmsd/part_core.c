#include "core/core.h"
#include "core/clients/configurations/configurations.h"
#include "lmsd/part.h"

struct core_part {
    struct core *core;
    const struct limits *limits;
    struct core_settings settings; /* this part's keys, and the limits */
};

static const char *const unknown_users_names[] = {
    [UNKNOWN_USERS_ACCEPT] = "accept", [UNKNOWN_USERS_REJECT] = "reject", NULL};

#define REPORTING(member, name, type) \
    KEY(struct core_settings, reporting.member, "reporting", name, type), .reloads = true

enum { LONGEST_METRES = 40000000 };

static const struct key keys[] = {
    {KEY(struct core_settings, retention.log, "store", "retention", key_duration),
     .fallback = "30d", .reloads = true},
    {KEY(struct core_settings, retention.audit, "store", "audit_retention", key_duration),
     .fallback = "365d", .reloads = true},
    {KEY(struct core_settings, retention.max_bytes, "store", "max_size", key_bytes),
     .reloads = true},
    {KEY(struct core_settings, commit_delay, "store", "commit_delay", key_duration),
     .fallback = "2ms", .max = SECOND, .reloads = true},
    {KEY(struct core_settings, metrics_readers, "metrics", "readers", key_id), .list = true,
     .reloads = true},
    {KEY(struct core_settings, servers, "sip", "servers", key_id), .list = true, .reloads = true},
    {KEY(struct core_settings, unknown_users, "sip", "unknown_users", key_choice),
     .names = unknown_users_names, .fallback = "accept", .reloads = true},
    {REPORTING(period, "period", key_duration), .max = 31 * DAY},
    {REPORTING(emergency_period, "emergency_period", key_duration), .max = 31 * DAY},
    {REPORTING(min_interval, "min_interval", key_duration), .max = 31 * DAY},
    {REPORTING(distance, "distance", key_count), .max = LONGEST_METRES},
    {REPORTING(store_history, "store_history", key_bool)},
};

/* Clients count in seconds. */
static enum status check(const void *settings, struct fault *fault)
{
    const struct default_reporting *reporting =
        &((const struct core_settings *)settings)->reporting;
    const char *key = reporting->period % SECOND             ? "reporting.period"
                      : reporting->emergency_period % SECOND ? "reporting.emergency_period"
                      : reporting->min_interval % SECOND     ? "reporting.min_interval"
                                                             : NULL;
    return key ? fault_set(fault, STATUS_INVALID, key, "must be whole seconds") : STATUS_OK;
}

static enum status reload(void *self, const void *settings, struct fault *fault UNUSED)
{
    struct core_part *part = self;
    part->settings = *(const struct core_settings *)settings;
    part->settings.limits = *part->limits;
    if (part->core)
        configurations_reload(part->core->configurations, clock_now());
    return STATUS_OK;
}

static enum status start(void *self, struct daemon *daemon, const void *settings,
                         struct fault *fault)
{
    struct core_part *part = self;
    part->limits = DAEMON_FIND(daemon, limits);
    reload(part, settings, fault);
    enum status status =
        core_open(&part->core, DAEMON_FIND(daemon, store), &part->settings, clock_now(), fault);
    DAEMON_OFFER(daemon, core, part->core);
    return status;
}

static time_ms run(void *self, time_ms now)
{
    return core_run(((struct core_part *)self)->core, now);
}

static void drain(void *self)
{
    core_drain(((struct core_part *)self)->core, clock_now());
}

static bool is_idle(const void *self)
{
    return core_is_idle(((const struct core_part *)self)->core);
}

static void stop(void *self)
{
    core_free(((struct core_part *)self)->core);
}

const struct part part_core = {
    .name = "core",
    .keys = {KEY_TABLE(struct core_settings, keys)},
    .size = sizeof(struct core_part),
    .check = check,
    .start = start,
    .reload = reload,
    .run = run,
    .drain = drain,
    .is_idle = is_idle,
    .stop = stop,
};
