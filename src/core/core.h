/*
 * The domain, as a whole. Core reads no clock and opens no socket: it is told the time, and it
 * reaches the disk through a store. One thread owns it. Each module's operations are in its header.
 */
#pragma once

#include "base/limits.h"
#include "base/list.h"
#include "base/timers.h"
#include "core/call.h"

struct store;

/* No retry or timeout is further off. What is due later than this is an expiry. */
#define CORE_LONGEST_WAIT (15 * MINUTE)

enum unknown_users { UNKNOWN_USERS_ACCEPT, UNKNOWN_USERS_REJECT };

/* The configuration that applies to everyone. There is none while all of this is 0. */
struct default_reporting {
    time_ms period, emergency_period, min_interval;
    size_t distance; /* metres */
    bool store_history;
};

/* 0 is no limit. */
struct retention_settings {
    time_ms log, audit;
    size_t max_bytes;
};

struct core_settings {
    struct limits limits;
    struct retention_settings retention;
    time_ms commit_delay;
    enum unknown_users unknown_users;
    struct strings servers; /* the canonical SIP identities that may report for others */
    struct default_reporting reporting;
    struct strings metrics_readers; /* users who may read the statistics */
};

/* The modules find each other here. Their state is their own. */
struct core {
    const struct core_settings *settings; /* may be replaced between operations */
    struct store *store;
    struct timers timers;
    time_ms last_run;
    struct list watchers;
    struct journal *journal;
    struct audit *audit;
    struct tokens *tokens;
    struct counters *counters;
    struct traces *traces;
    struct directory *directory;
    struct people *people;
    struct keyring *keyring;
    struct rosters *groups, *aliases;
    struct labels *labels;
    struct units *units;
    struct latest *latest;
    struct emergencies *emergencies;
    struct areas *areas;
    struct feeds *feeds;
    struct subscriptions *subscriptions;
    struct streams *streams;
    struct reports *reports;
    struct clients *clients;
    struct errands *errands;
    struct registrations *registrations;
    struct configurations *configurations;
    struct provisioning *provisioning;
    struct ripples *ripples;
    struct queries *queries;
    struct requests *requests;
    struct history_requests *history_requests;
    struct handsets *handsets;
    struct removals *removals;
    struct retention *retention;
};

/* Restores all state from the store. The store and the settings must outlive core. */
enum status core_open(struct core **core, struct store *store, const struct core_settings *settings,
                      time_ms now, struct fault *fault);

/* Safe on NULL. Core must be idle. */
void core_free(struct core *core);

/*
 * Fires the timers that are due and hands the writes that have gathered to the store. Call it each
 * time before waiting for input, and wait no later than the time that it returns.
 */
time_ms core_run(struct core *core, time_ms now);

/* Begins to stop: ends streams and waiting requests, and starts no more deliveries. */
void core_drain(struct core *core, time_ms now);

/* Nothing is waiting for the store. */
bool core_is_idle(const struct core *core);

/* The last write succeeded. After a failure core keeps trying by itself. */
bool core_is_ready(const struct core *core);
