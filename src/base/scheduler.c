#include "base/scheduler.h"

#include "base/mem.h"

#include <assert.h>
#include <string.h>

/* The clock is read once for so much counted work. */
enum { CLOCK_INTERVAL = 16 };

/* The tasks of one owner in one class. It exists only while it has any. */
struct task_queue {
    const char *owner;
    struct list tasks;
    struct list_link link;
    char name[];
};

static struct task_queue *queue_of(struct scheduler *scheduler, enum work_class rank,
                                   const char *owner)
{
    struct task_queue *queue = table_get(&scheduler->classes[rank].by_owner, owner);
    if (queue)
        return queue;
    size_t size = strlen(owner) + 1;
    queue = mem_alloc(sizeof *queue + size);
    queue->owner = memcpy(queue->name, owner, size);
    table_put(&scheduler->classes[rank].by_owner, queue);
    list_append(&scheduler->classes[rank].in_turn, &queue->link);
    return queue;
}

void task_start(struct scheduler *scheduler, struct task *task, enum work_class rank,
                const char *owner)
{
    if (task_is_waiting(task) && task->rank <= rank)
        return;
    task_stop(task);
    task->scheduler = scheduler;
    task->rank = rank;
    task->owner = owner;
    task->queue = queue_of(scheduler, rank, owner ? owner : "");
    list_append(&task->queue->tasks, &task->link);
}

void task_continue(struct task *task)
{
    task_start(task->scheduler, task, task->rank, task->owner);
}

void task_stop(struct task *task)
{
    struct task_queue *queue = task->queue;
    if (!queue)
        return;
    task->queue = NULL;
    list_remove(&queue->tasks, &task->link);
    if (queue->tasks.count)
        return;
    table_remove(&task->scheduler->classes[task->rank].by_owner, queue->owner);
    list_remove(&task->scheduler->classes[task->rank].in_turn, &queue->link);
    free(queue);
}

void scheduler_count(struct scheduler *scheduler, uint64_t cost)
{
    scheduler->counted += cost;
}

bool scheduler_allows(struct scheduler *scheduler, uint64_t cost)
{
    const uint64_t used = scheduler->counted - scheduler->slice_counted;
    if (scheduler->microseconds && scheduler->counted - scheduler->clock_read >= CLOCK_INTERVAL) {
        scheduler->clock_read = scheduler->counted;
        scheduler->slice_is_over |=
            scheduler->microseconds() - scheduler->slice_started >= SLICE_BUDGET;
    }
    scheduler->slice_is_over |= used + cost > SLICE_BUDGET;
    if (used && scheduler->slice_is_over)
        return false;
    scheduler->counted += cost;
    return true;
}

/* Gives a slice to the owner whose turn it is in the class, and returns what that cost. */
static uint64_t run_slice(struct scheduler *scheduler, enum work_class rank, time_ms now)
{
    struct list *in_turn = &scheduler->classes[rank].in_turn;
    struct task_queue *queue = CONTAINER_OF(list_pop(in_turn), struct task_queue, link);
    list_append(in_turn, &queue->link);
    struct task *task = CONTAINER_OF(queue->tasks.first, struct task, link);
    char *owner =
        scheduler->charge && task->owner && !task->uncharged ? mem_strdup(task->owner) : NULL;
    task_stop(task);

    scheduler->slice_counted = scheduler->clock_read = scheduler->counted;
    scheduler->slice_started = scheduler->microseconds ? scheduler->microseconds() : 0;
    scheduler->slice_is_over = false;
    task->step(task, now);

    uint64_t cost = scheduler->microseconds ? scheduler->microseconds() - scheduler->slice_started
                                            : scheduler->counted - scheduler->slice_counted;
    if (owner)
        scheduler->charge(scheduler->charge_arg, owner, cost, now);
    free(owner);
    return MAX_OF(cost, 1);
}

/* The first class from `from` on in which a task waits, or WORK_CLASS_COUNT. */
static enum work_class first_waiting(const struct scheduler *scheduler, enum work_class from)
{
    while (from < WORK_CLASS_COUNT && !scheduler->classes[from].in_turn.count)
        from++;
    return from;
}

bool scheduler_is_idle(const struct scheduler *scheduler)
{
    return first_waiting(scheduler, 0) == WORK_CLASS_COUNT;
}

bool scheduler_run(struct scheduler *scheduler, time_ms now)
{
    unsigned served = 0;
    for (uint64_t spent = 0; spent < TURN_BUDGET && !scheduler_is_idle(scheduler);) {
        enum work_class rank = first_waiting(scheduler, 0);
        served |= 1U << rank;
        spent += run_slice(scheduler, rank, now);
    }
    for (enum work_class rank = 0; (rank = first_waiting(scheduler, rank)) < WORK_CLASS_COUNT;
         rank++) {
        if (!(served & 1U << rank))
            run_slice(scheduler, rank, now);
    }
    return !scheduler_is_idle(scheduler);
}

void scheduler_free(struct scheduler *scheduler)
{
    assert(scheduler_is_idle(scheduler));
    for (size_t i = 0; i < WORK_CLASS_COUNT; i++)
        table_free(&scheduler->classes[i].by_owner, NULL);
}
