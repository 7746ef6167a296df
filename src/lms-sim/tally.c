#include "lms-sim/tally.h"

#include "base/json_writer.h"

#include <inttypes.h>
#include <stdio.h>

static const struct {
    const char *name;
    double percent;
} percentiles[] = {{"p50", 50}, {"p90", 90}, {"p99", 99}, {"p99.9", 99.9}, {"max", 100}};

static double latency_ms(const struct histogram *latency, double percent)
{
    return (double)histogram_percentile(latency, percent) / 1e6;
}

void latency_print(const struct histogram *latency)
{
    if (!latency->count)
        return;
    printf("latency, ms ");
    for (size_t i = 0; i < COUNT_OF(percentiles); i++)
        printf("  %s %.2f", percentiles[i].name, latency_ms(latency, percentiles[i].percent));
    putchar('\n');
}

void latency_write(const struct histogram *latency, struct buf *out)
{
    json_begin_object(out, "latencyMs");
    for (size_t i = 0; latency->count && i < COUNT_OF(percentiles); i++)
        json_put_real(out, percentiles[i].name, latency_ms(latency, percentiles[i].percent), 3);
    json_end_object(out);
}

static double rate(const struct tally *tally)
{
    return tally->seconds > 0 ? (double)tally->latency.count / tally->seconds : 0;
}

static uint64_t unanswered(const struct tally *tally)
{
    uint64_t count = tally->sent;
    for (size_t status = 0; status < COUNT_OF(tally->statuses); status++)
        count -= tally->statuses[status];
    return count;
}

bool tally_is_all_acknowledged(const struct tally *tally)
{
    return tally->latency.count == tally->sent;
}

void tally_print(const struct tally *tally)
{
    printf("sent          %" PRIu64 " in %.2f s, with %" PRIu64 " retransmissions\n", tally->sent,
           tally->seconds, tally->retransmissions);
    printf("acknowledged  %" PRIu64 ", %.0f a second\n", tally->latency.count, rate(tally));
    for (size_t status = 0; status < COUNT_OF(tally->statuses); status++)
        if (tally->statuses[status])
            printf("status %zu    %" PRIu64 "\n", status, tally->statuses[status]);
    printf("unanswered    %" PRIu64 "\n", unanswered(tally));
    latency_print(&tally->latency);
}

void tally_write(const struct tally *tally, struct buf *out)
{
    json_put_int(out, "sent", (int64_t)tally->sent);
    json_put_int(out, "acknowledged", (int64_t)tally->latency.count);
    json_put_int(out, "unanswered", (int64_t)unanswered(tally));
    json_put_int(out, "retransmissions", (int64_t)tally->retransmissions);
    json_put_real(out, "seconds", tally->seconds, 6);
    json_put_real(out, "rate", rate(tally), 1);
    json_begin_object(out, "statuses");
    for (size_t status = 0; status < COUNT_OF(tally->statuses); status++) {
        char name[4];
        snprintf(name, sizeof name, "%zu", status);
        if (tally->statuses[status])
            json_put_int(out, name, (int64_t)tally->statuses[status]);
    }
    json_end_object(out);
    latency_write(&tally->latency, out);
}
