#include "sip/agenda.h"

/* A timer may send a datagram, so only this many fire before the loop reads its sockets again. */
enum { MOST_TIMERS_IN_A_TURN = 128 };

struct sip_agenda {
    uv_timer_t alarm;
    uv_idle_t idle;
    time_ms alarm_due;
    struct timers timers;
    struct list tasks;
    unsigned open_handles;
};

struct sip_agenda *sip_agenda_new(uv_loop_t *loop)
{
    struct sip_agenda *agenda = mem_alloc(sizeof *agenda);
    uv_timer_init(loop, &agenda->alarm);
    uv_idle_init(loop, &agenda->idle);
    agenda->alarm.data = agenda->idle.data = agenda;
    agenda->open_handles = 2;
    agenda->alarm_due = TIME_NEVER;
    return agenda;
}

static void on_closed(uv_handle_t *handle)
{
    struct sip_agenda *agenda = handle->data;
    if (!--agenda->open_handles)
        free(agenda);
}

void sip_agenda_free(struct sip_agenda *agenda)
{
    timers_free(&agenda->timers);
    uv_close((uv_handle_t *)&agenda->alarm, on_closed);
    uv_close((uv_handle_t *)&agenda->idle, on_closed);
}

time_ms sip_agenda_now(const struct sip_agenda *agenda)
{
    return (time_ms)uv_now(agenda->alarm.loop);
}

static void on_alarm(uv_timer_t *alarm);

static void wake_by(struct sip_agenda *agenda, time_ms due)
{
    if (due >= agenda->alarm_due)
        return;
    agenda->alarm_due = due;
    const time_ms delay = due - sip_agenda_now(agenda);
    uv_timer_start(&agenda->alarm, on_alarm, (uint64_t)MAX_OF(delay, 1), 0);
}

static void on_alarm(uv_timer_t *alarm)
{
    struct sip_agenda *agenda = alarm->data;
    agenda->alarm_due = TIME_NEVER;
    timers_run_some(&agenda->timers, sip_agenda_now(agenda), MOST_TIMERS_IN_A_TURN);
    wake_by(agenda, timers_next(&agenda->timers));
}

void sip_agenda_start(struct sip_agenda *agenda, struct timer *timer, time_ms due)
{
    timers_start(&agenda->timers, timer, due);
    wake_by(agenda, due);
}

void sip_agenda_stop(struct sip_agenda *agenda, struct timer *timer)
{
    timers_stop(&agenda->timers, timer);
}

static void on_idle(uv_idle_t *idle)
{
    struct sip_agenda *agenda = idle->data;
    /* What these tasks defer in turn waits for the next round, so that input is not starved. */
    for (size_t left = agenda->tasks.count; left && agenda->tasks.count; left--) {
        struct sip_task *task = CONTAINER_OF(list_pop(&agenda->tasks), struct sip_task, link);
        task->queued = false;
        task->run(task);
    }
    if (!agenda->tasks.count)
        uv_idle_stop(idle);
}

void sip_agenda_defer(struct sip_agenda *agenda, struct sip_task *task)
{
    if (task->queued)
        return;
    task->queued = true;
    list_append(&agenda->tasks, &task->link);
    uv_idle_start(&agenda->idle, on_idle);
}

void sip_agenda_cancel(struct sip_agenda *agenda, struct sip_task *task)
{
    if (task->queued)
        list_remove(&agenda->tasks, &task->link);
    task->queued = false;
}
