#include "base/metrics.h"

#include "base/text.h"

#include <inttypes.h>
#include <string.h>

void durations_add(struct durations *durations, uint64_t microseconds)
{
    size_t bucket = 0;
    while (bucket < DURATION_BUCKETS && microseconds > (uint64_t)FIRST_BUCKET_MICROSECONDS
                                                           << bucket)
        bucket++;
    if (bucket < DURATION_BUCKETS)
        durations->within[bucket]++;
    durations->count++;
    durations->microseconds += microseconds;
}

static void put_head(struct buf *out, const char *name, const char *help, const char *type)
{
    buf_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void put_value(struct buf *out, double value)
{
    buf_add_char(out, ' ');
    buf_add_real(out, value, 6);
    buf_add_char(out, '\n');
}

void metric_begin(struct buf *out, const char *name, const char *help)
{
    put_head(out, name, help, text_equals(strrchr(name, '_'), "_total") ? "counter" : "gauge");
}

void metric_put(struct buf *out, const char *name, const char *help, double value)
{
    metric_begin(out, name, help);
    buf_add_text(out, name);
    put_value(out, value);
}

void metric_sample(struct buf *out, const char *name, const char *label, const char *text,
                   double value)
{
    buf_printf(out, "%s{%s=\"", name, label);
    for (; *text; text++) {
        if (*text == '\\' || *text == '"' || *text == '\n')
            buf_add_char(out, '\\');
        buf_add(out, *text == '\n' ? "n" : text, 1);
    }
    buf_add_text(out, "\"}");
    put_value(out, value);
}

void metric_put_durations(struct buf *out, const char *name, const char *help,
                          const struct durations *durations)
{
    put_head(out, name, help, "histogram");
    uint64_t so_far = 0;
    for (size_t i = 0; i < DURATION_BUCKETS; i++) {
        so_far += durations->within[i];
        buf_printf(out, "%s_bucket{le=\"", name);
        buf_add_real(out, (FIRST_BUCKET_MICROSECONDS << i) / 1e6, 6);
        buf_printf(out, "\"} %" PRIu64 "\n", so_far);
    }
    buf_printf(out, "%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name, durations->count);
    buf_printf(out, "%s_count %" PRIu64 "\n%s_sum", name, durations->count, name);
    put_value(out, (double)durations->microseconds / 1e6);
}
