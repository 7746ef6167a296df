/* Any number of timers and deferred tasks, on two libuv handles. */
#pragma once

#include "base/list.h"
#include "base/timers.h"

#include <uv.h>

struct sip_agenda;

/* Work put off until the loop has read all it can, so that output leaves in batches. */
struct sip_task {
    void (*run)(struct sip_task *task); /* finds its owner with CONTAINER_OF */
    struct list_link link;
    bool queued;
};

struct sip_agenda *sip_agenda_new(uv_loop_t *loop);

/* Its timers must have been stopped and its tasks cancelled. */
void sip_agenda_free(struct sip_agenda *agenda);

/* On the loop's monotonic clock. */
time_ms sip_agenda_now(const struct sip_agenda *agenda);

void sip_agenda_start(struct sip_agenda *agenda, struct timer *timer, time_ms due);
void sip_agenda_stop(struct sip_agenda *agenda, struct timer *timer);

/* The task runs once, before the loop next waits. */
void sip_agenda_defer(struct sip_agenda *agenda, struct sip_task *task);
void sip_agenda_cancel(struct sip_agenda *agenda, struct sip_task *task);
