/*
 * /metrics, with the figures of the loop and the two protocols. Offers `metric_sources`, for later
 * parts' own.
 */
#include "api/metrics.h"
#include "lmsd/part.h"
#include "sip/stack.h"

struct metrics_part {
    struct metric_sources sources;
    struct metric_source loop, sip, http;
};

static void write_loop(void *statistics, struct buf *out)
{
    const uint64_t *longest = ((const struct loop_statistics *)statistics)->longest_turn;
    metric_put(out, "lmsd_loop_longest_turn_seconds",
               "Processor time of the event loop's longest turn, in the last one to two minutes.",
               (double)MAX_OF(longest[0], longest[1]) / 1e6);
}

static void write_sip(void *stack, struct buf *out)
{
    const struct sip_statistics sip = sip_stack_statistics(stack);
    metric_put(out, "lmsd_sip_requests_total", "SIP requests received.", (double)sip.requests);
    metric_put(out, "lmsd_sip_retransmissions_total", "Those received again.",
               (double)sip.retransmissions);
    metric_put(out, "lmsd_sip_refused_total", "Those answered with 300 or above.",
               (double)sip.refused);
    metric_put(out, "lmsd_sip_dropped_total",
               "Messages too broken to answer, or that could not be sent.", (double)sip.dropped);
    metric_put(out, "lmsd_sip_kernel_dropped_total",
               "Datagrams that the kernel dropped before we read them.", (double)sip.overflowed);
    metric_put(out, "lmsd_sip_shed_total", "Routine reports shed unread in an overload.",
               (double)sip.shed);
    metric_put(out, "lmsd_sip_waiting", "Routine reports waiting to be read.", (double)sip.waiting);
    metric_put(out, "lmsd_sip_sent_total", "SIP requests sent.", (double)sip.sent);
    metric_put(out, "lmsd_sip_pending", "Requests awaiting our answer.", (double)sip.pending);
    metric_put(out, "lmsd_sip_outgoing", "Requests of ours awaiting an answer.",
               (double)sip.outgoing);
    metric_put(out, "lmsd_sip_connections", "SIP connections open.", (double)sip.connections);
}

static void write_http(void *server, struct buf *out)
{
    const struct http_statistics http = http_server_statistics(server);
    metric_put(out, "lmsd_http_requests_total", "HTTP requests received.", (double)http.requests);
    metric_put(out, "lmsd_http_refused_total", "Those answered with 400 or above.",
               (double)http.refused);
    metric_put(out, "lmsd_http_turned_away_total", "Connections past the limit.",
               (double)http.turned_away);
    metric_put(out, "lmsd_http_timed_out_total", "Connections closed for being idle or slow.",
               (double)http.timed_out);
    metric_put(out, "lmsd_http_pending", "Requests and streams being served.",
               (double)http.pending);
    metric_put(out, "lmsd_http_connections", "HTTP connections open.", (double)http.connections);
}

static enum status start(void *self, struct daemon *daemon, const void *settings UNUSED,
                         struct fault *fault UNUSED)
{
    struct metrics_part *part = self;
    part->loop = (struct metric_source){write_loop, DAEMON_FIND(daemon, loop_statistics)};
    list_append(&part->sources.list, &part->loop.link);
    part->sip = (struct metric_source){write_sip, DAEMON_FIND(daemon, sip_stack)};
    part->http = (struct metric_source){write_http, DAEMON_FIND(daemon, http_server)};
    list_append(&part->sources.list, &part->sip.link);
    list_append(&part->sources.list, &part->http.link);
    api_mount(DAEMON_FIND(daemon, api), &metrics_api, &part->sources);
    DAEMON_OFFER(daemon, metric_sources, &part->sources);
    return STATUS_OK;
}

const struct part part_metrics = {
    .name = "the metrics",
    .size = sizeof(struct metrics_part),
    .start = start,
};
