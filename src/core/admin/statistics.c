#include "core/admin/statistics.h"

#include "core/alarms/emergencies.h"
#include "core/feeds/streams.h"
#include "core/journal.h"
#include "core/module.h"
#include "core/units/units.h"
#include "core/users/rights.h"
#include "core/watcher.h"

struct counters {
    struct watcher watcher;
    struct report_counts reports;
};

static void on_refused(struct watcher *watcher, UNUSED const struct call *call,
                       UNUSED const char *id, enum status refusal, UNUSED const struct fault *fault)
{
    CONTAINER_OF(watcher, struct counters, watcher)->reports.by_outcome[refusal]++;
}

void statistics_count_shed_report(struct core *core)
{
    core->counters->reports.by_outcome[STATUS_BUSY]++;
}

static void on_stored(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    struct report_counts *counts = &CONTAINER_OF(watcher, struct counters, watcher)->reports;
    if (entry->kind != ENTRY_REPORT)
        return;
    counts->by_outcome[STATUS_OK]++;
    counts->emergencies += entry->location.emergency;
    durations_add(&counts->acknowledgement, (uint64_t)MAX_OF(now - entry->logged_at, 0) * 1000);
}

static void on_dropped(struct watcher *watcher, const struct log_entry *entry, UNUSED time_ms now)
{
    if (entry->kind == ENTRY_REPORT && !entry->left_out)
        CONTAINER_OF(watcher, struct counters, watcher)->reports.by_outcome[STATUS_FAILED]++;
}

/* All else is still worth showing when the store cannot tell its size. */
static void on_measured(void *call, UNUSED enum status status, time_ms now)
{
    call_finish(call, STATUS_OK, now);
}

enum status statistics_read(struct core *core, struct call *call, struct statistics *statistics)
{
    if (!strings_contain(core->settings->metrics_readers, call->who.id) &&
        rights_require_role(core, call, ROLE_SERVER, "metrics.read") != STATUS_OK)
        return STATUS_FORBIDDEN;
    *statistics = (struct statistics){
        .reports = core->counters->reports,
        .queued_writes = journal_backlog(core->journal),
        .units = units_count(core->units),
        .open_emergencies = emergencies_count_open(core->emergencies),
        .streams = streams_count(core->streams),
        .ready = core_is_ready(core),
    };
    core->store->operations->read_statistics(core->store, &statistics->store,
                                             (struct store_callback){on_measured, call});
    return STATUS_PENDING;
}

static enum status open_counters(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->counters = mem_alloc(sizeof *core->counters);
    core->counters->watcher =
        (struct watcher){.stored = on_stored, .dropped = on_dropped, .report_refused = on_refused};
    list_append(&core->watchers, &core->counters->watcher.link);
    return STATUS_OK;
}

static void close_counters(struct core *core)
{
    list_remove(&core->watchers, &core->counters->watcher.link);
    free(core->counters);
}

const struct module statistics_module = {.open = open_counters, .close = close_counters};
