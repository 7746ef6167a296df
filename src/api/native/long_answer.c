#include "api/native/long_answer.h"

/* In the scheduler's units. */
enum { ITEM_COST = 4 };

struct long_answer {
    struct task task;
    struct exchange *exchange;
    unsigned code;
    bool (*write_next)(struct exchange *exchange);
};

static void write_slice(struct task *task, UNUSED time_ms now)
{
    const struct long_answer *answer = CONTAINER_OF(task, struct long_answer, task);
    while (scheduler_allows(task->scheduler, ITEM_COST)) {
        if (!answer->write_next(answer->exchange)) {
            exchange_reply(answer->exchange, answer->code);
            return;
        }
    }
    task_start(task->scheduler, task, WORK_BULK, task->owner);
}

void long_answer_start(struct exchange *exchange, unsigned code, size_t items,
                       bool (*write_next)(struct exchange *exchange))
{
    struct long_answer *answer = arena_alloc(&exchange->call.arena, sizeof *answer);
    *answer = (struct long_answer){{write_slice}, exchange, code, write_next};
    http_expect_answer(exchange->request, items * EXCHANGE_ITEM_BYTES);
    task_start(&exchange->core->scheduler, &answer->task, WORK_QUERY, exchange->turn.task.owner);
}
