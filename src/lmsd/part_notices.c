/* The figures in /metrics that show an operator's slip, or something that is about to run out. */
#include "api/metrics.h"
#include "core/admin/retention.h"
#include "core/clients/configurations/config_push.h"
#include "lmsd/certificates.h"
#include "lmsd/part.h"

#include <math.h>

#define WAIT "lmsd_retention_wait_seconds"
#define EXPIRY "lmsd_certificate_expiry_timestamp_seconds"

struct notices_part {
    struct metric_source source;
    const struct core *core;
    const struct certificates *certificates;
};

static void write_notices(void *self, struct buf *out)
{
    const struct notices_part *part = self;
    const struct core *core = part->core;
    metric_put(out, "lmsd_passive", "1 if it was started with --passive.", core->settings->passive);
    metric_put(out, "lmsd_stop_configurations_total",
               "Configurations sent that tell a radio to stop its routine reports.",
               (double)config_push_count_stops(core->config_push));
    metric_begin(out, WAIT, "Until a stricter limit of [store] takes effect; 0 if none waits.");
    for (enum retention_limit limit = 0; limit < LIMIT_COUNT; limit++)
        metric_sample(out, WAIT, "key", retention_limit_names[limit],
                      ceil((double)retention_wait(core->retention, limit) / SECOND));
    metric_begin(out, EXPIRY, "When the certificate in use, or its chain, expires; 0 for none.");
    for (size_t use = 0; use < CERTIFICATE_USES; use++)
        metric_sample(out, EXPIRY, "section", certificate_sections[use],
                      (double)part->certificates->expires_at[use] / SECOND);
}

static enum status start(void *self, struct daemon *daemon, const void *settings UNUSED,
                         struct fault *fault UNUSED)
{
    struct notices_part *part = self;
    *part = (struct notices_part){
        {write_notices, part}, DAEMON_FIND(daemon, core), DAEMON_FIND(daemon, certificates)};
    list_append(&DAEMON_FIND(daemon, metric_sources)->list, &part->source.link);
    return STATUS_OK;
}

const struct part part_notices = {
    .name = "the notices",
    .size = sizeof(struct notices_part),
    .start = start,
};
