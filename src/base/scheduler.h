/*
 * Bounded work. One thread serves everyone, so whatever holds it holds up an alarm. All work that
 * grows with units, members, areas or subscribers is therefore a task, which keeps its place and
 * does a slice at a time:
 *
 *     static void step(struct task *task, time_ms now)
 *     {
 *         struct walk *walk = CONTAINER_OF(task, struct walk, task);
 *         while (walk->next < walk->end && scheduler_allows(task->scheduler, 1))
 *             visit(walk, walk->next++);
 *         if (walk->next < walk->end)
 *             task_continue(task);
 *     }
 *
 * A turn of the loop runs slices for about TURN_BUDGET, the classes in order, and the loop then
 * reads its sockets again. Within a class the owners take turns, so one with many tasks delays
 * another by one slice. Every class gets a slice in each turn, so none starves.
 *
 * Work is counted in units of about a microsecond, as the tasks state it. With a clock, a slice
 * also ends when its time is up. Without one, tests get the same slices on any machine.
 */
#pragma once

#include "base/clock.h"
#include "base/list.h"
#include "base/table.h"

enum { SLICE_BUDGET = 500, TURN_BUDGET = 2000 };

enum work_class { WORK_EMERGENCY, WORK_REPORT, WORK_QUERY, WORK_BULK, WORK_CLASS_COUNT };

/* Embed one, and set `step`. It must be stopped, or not waiting, when it is freed. */
struct task {
    /* Does one slice. It may free the task. Unless it calls task_continue, the task has ended. */
    void (*step)(struct task *task, time_ms now);
    bool uncharged; /* its owner did not ask for this work, and so is not charged for it */

    struct scheduler *scheduler;
    struct task_queue *queue; /* NULL unless it waits */
    enum work_class rank;
    const char *owner;
    struct list_link link;
};

/* A zeroed scheduler is ready for use. */
struct scheduler {
    uint64_t (*microseconds)(void); /* a monotonic clock, or NULL */

    /* Optional. Is told what each slice cost, so that a caller's rate can be charged by it. */
    void (*charge)(void *arg, const char *owner, uint64_t cost, time_ms now);
    void *charge_arg;

    uint64_t counted; /* all work so far, also that which was done outside any task */

    struct {
        struct table by_owner;
        struct list in_turn;
    } classes[WORK_CLASS_COUNT];
    uint64_t slice_counted, slice_started, clock_read; /* at the slice's start; at the last look */
    bool slice_is_over;
};

/*
 * Has the task take a step. `owner` is a principal's ID, or NULL for the server itself, and must
 * last as long as the task. A task that is waiting already only moves up, if `rank` is higher.
 */
void task_start(struct scheduler *scheduler, struct task *task, enum work_class rank,
                const char *owner);

/* From the task's own step: asks for another, in the same class. */
void task_continue(struct task *task);

/* Safe on a task that is not waiting. */
void task_stop(struct task *task);

static inline bool task_is_waiting(const struct task *task)
{
    return task->queue != NULL;
}

/*
 * Within a step: whether the slice has room for work of this cost, which is then counted. The first
 * call of a slice always succeeds, so that every step makes progress.
 */
bool scheduler_allows(struct scheduler *scheduler, uint64_t cost);

/* Counts work that could not wait, within a step or outside. */
void scheduler_count(struct scheduler *scheduler, uint64_t cost);

/* Runs one turn. Returns whether tasks still wait. */
bool scheduler_run(struct scheduler *scheduler, time_ms now);

bool scheduler_is_idle(const struct scheduler *scheduler);

/* No task may be waiting. */
void scheduler_free(struct scheduler *scheduler);
