#include "base/mem.h"
#include "base/scheduler.h"
#include "base/shares.h"
#include "unit.h"

/* A task with so many items of work, each of cost 1. */
struct job {
    struct task task;
    size_t left;
};

static struct scheduler scheduler;

static void step(struct task *task, UNUSED time_ms now)
{
    struct job *job = CONTAINER_OF(task, struct job, task);
    while (job->left && scheduler_allows(task->scheduler, 1))
        job->left--;
    if (job->left)
        task_continue(task);
}

static void start(struct job *job, size_t items, enum work_class rank, const char *owner)
{
    *job = (struct job){.task.step = step, .left = items};
    task_start(&scheduler, &job->task, rank, owner);
}

static void finish_all(void)
{
    while (scheduler_run(&scheduler, 0))
        continue;
    scheduler_free(&scheduler);
    scheduler = (struct scheduler){0};
}

TEST(a_turn_is_bounded_however_much_waits_and_no_class_starves)
{
    struct job jobs[WORK_CLASS_COUNT];
    for (enum work_class rank = 0; rank < WORK_CLASS_COUNT; rank++)
        start(&jobs[rank], 100000, rank, NULL);
    assert_true(scheduler_run(&scheduler, 0));
    assert_int_equal(jobs[WORK_EMERGENCY].left, 100000 - TURN_BUDGET);
    assert_int_equal(jobs[WORK_BULK].left, 100000 - SLICE_BUDGET);
    assert_int_equal(scheduler.counted, TURN_BUDGET + (WORK_CLASS_COUNT - 1) * SLICE_BUDGET);
    finish_all();
    assert_int_equal(jobs[WORK_BULK].left, 0);
}

TEST(an_owner_with_many_tasks_delays_another_by_one_slice)
{
    struct job many[100], one;
    for (size_t i = 0; i < COUNT_OF(many); i++)
        start(&many[i], 10000, WORK_QUERY, "greedy");
    start(&one, 10, WORK_QUERY, "modest");
    scheduler_run(&scheduler, 0);
    assert_int_equal(one.left, 0);
    for (size_t i = 0; i < COUNT_OF(many); i++)
        task_stop(&many[i].task);
    assert_true(scheduler_is_idle(&scheduler));
    finish_all();
}

TEST(a_waiting_task_moves_up_and_never_down)
{
    struct job job;
    start(&job, 1, WORK_BULK, NULL);
    task_start(&scheduler, &job.task, WORK_EMERGENCY, NULL);
    task_start(&scheduler, &job.task, WORK_QUERY, NULL);
    assert_int_equal(job.task.rank, WORK_EMERGENCY);
    finish_all();
}

/* Work that is a hundred times as slow as it claims. */
static uint64_t slow_clock(void)
{
    return scheduler.counted * 100;
}

static void add_cost(void *arg, UNUSED const char *owner, uint64_t cost, UNUSED time_ms now)
{
    *(uint64_t *)arg += cost;
}

TEST(with_a_clock_a_slice_ends_in_time_and_is_charged_by_it)
{
    struct job job;
    uint64_t charged = 0;
    scheduler =
        (struct scheduler){.microseconds = slow_clock, .charge = add_cost, .charge_arg = &charged};
    start(&job, 1000, WORK_QUERY, "anna");
    scheduler_run(&scheduler, 0);
    assert_in_range(1000 - job.left, 1, 50);
    assert_int_equal(charged, (1000 - job.left) * 100);
    finish_all();
}

TEST(nobody_takes_all_of_what_is_shared_and_an_emergency_has_a_reserve)
{
    struct shares shares = {0};
    const struct share_limits limits = {.each = 6, .all = 10, .reserve = 2};
    assert_int_equal(shares_take(&shares, "anna", 6, limits, false), SHARE_TAKEN);
    assert_int_equal(shares_take(&shares, "anna", 1, limits, false), SHARE_OWNER_IS_FULL);
    assert_int_equal(shares_take(&shares, "bert", 4, limits, false), SHARE_TAKEN);
    assert_int_equal(shares_take(&shares, "carl", 1, limits, false), SHARE_ALL_ARE_FULL);
    assert_int_equal(shares_take(&shares, "anna", 2, limits, true), SHARE_TAKEN);
    shares_give_back(&shares, "anna", 8);
    assert_int_equal(shares_held(&shares, "anna"), 0);
    assert_int_equal(shares.total, 4);
    shares_free(&shares);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_turn_is_bounded_however_much_waits_and_no_class_starves),
        cmocka_unit_test(an_owner_with_many_tasks_delays_another_by_one_slice),
        cmocka_unit_test(a_waiting_task_moves_up_and_never_down),
        cmocka_unit_test(with_a_clock_a_slice_ends_in_time_and_is_charged_by_it),
        cmocka_unit_test(nobody_takes_all_of_what_is_shared_and_an_emergency_has_a_reserve),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
