/* How the server is doing. It holds no position, and names no user. */
#pragma once

#include "core/call.h"
#include "store/store.h"

struct core;

/* Since the start. */
struct report_counts {
    uint64_t by_outcome[STATUS_FAILED + 1];
    uint64_t emergencies;             /* among those stored */
    struct durations acknowledgement; /* from receipt until on disk */
};

struct statistics {
    struct report_counts reports;
    struct store_statistics store;
    size_t queued_writes, units, open_emergencies, streams;
    bool ready;
};

/*
 * For servers, admins and the readers that the settings name. `statistics` must outlast the call.
 */
enum status statistics_read(struct core *core, struct call *call, struct statistics *statistics);

/* For the rest of core. */
void statistics_count_refusal(struct core *core, enum status refusal);
