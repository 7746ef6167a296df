/* The order in which requests are served, counted in the scheduler's work. */
#include "api/api.h"
#include "api/big_bodies.h"
#include "api/turns.h"
#include "http/internal.h"
#include "unit.h"

#include <string.h>
#include <uv.h>

enum { QUERIES = 500, QUERY_COST = 1000 };

static const struct api_route query_route = {"GET", "/locations"},
                              report_route = {"POST", "/reports", .unmetered = true};

struct visit {
    struct transaction transaction; /* without a connection, so no limit holds it back */
    struct api_binding binding;
    struct exchange exchange;
    size_t served_as; /* 1 for the first; 0 while it waits */
};

static struct core core;
static size_t served;

static void serve(struct exchange *exchange)
{
    CONTAINER_OF(exchange, struct visit, exchange)->served_as = ++served;
    if (exchange->binding->route == &query_route)
        scheduler_count(&core.scheduler, QUERY_COST);
}

static void enter(struct turns *turns, struct visit *visit, const char *owner, const char *report)
{
    struct http_request *request = &visit->transaction.request;
    *request = (struct http_request){.owner = owner, .body = span_of(report), .is_urgent = report};
    static const struct api_table table;
    visit->binding = (struct api_binding){&table, report ? &report_route : &query_route};
    visit->exchange = (struct exchange){
        .call.who.role = ROLE_USER, .core = &core, .request = request, .binding = &visit->binding};
    turns_enter(turns, &visit->exchange);
}

TEST(a_flood_of_queries_delays_neither_reports_nor_another_caller)
{
    static struct visit flood[QUERIES], other, routine, emergency;
    struct turns turns = {&core, serve};
    for (size_t i = 0; i < QUERIES; i++)
        enter(&turns, &flood[i], "a", NULL);
    enter(&turns, &other, "b", NULL);
    enter(&turns, &routine, "a", "{\"emergency\": false}");
    enter(&turns, &emergency, "a", "[{\"emergency\": false}, {\"emergency\": true}]");
    assert_int_equal(served, 0);

    assert_true(scheduler_run(&core.scheduler, DAY));
    assert_int_equal(emergency.served_as, 1);
    assert_int_equal(routine.served_as, 2);
    assert_int_equal(other.served_as, 4);
    for (size_t before = served; scheduler_run(&core.scheduler, DAY); before = served)
        assert_in_range(served - before, 1, TURN_BUDGET / QUERY_COST);
    assert_int_equal(flood[QUERIES - 1].served_as, QUERIES + 3);

    arena_free(&routine.transaction.request.arena);
    arena_free(&emergency.transaction.request.arena);
    scheduler_free(&core.scheduler);
}

static uv_sem_t import_may_end;

static enum status read_import(UNUSED struct json_t *json, UNUSED void **body,
                               UNUSED struct validation *validation)
{
    uv_sem_wait(&import_may_end);
    return STATUS_OK;
}

static bool is_served_soon(uv_loop_t *loop, const struct visit *visit)
{
    for (time_ms end = clock_now() + 10 * SECOND; !visit->served_as && clock_now() < end;) {
        scheduler_run(&core.scheduler, DAY);
        uv_run(loop, UV_RUN_NOWAIT);
    }
    return visit->served_as;
}

TEST(a_big_report_does_not_wait_for_the_parsing_of_an_import)
{
    static const struct api_route import_route = {"POST", "/imports", .read_body = read_import};
    static struct visit import, report;
    static char body[BIG_BODY_BYTES + 2] = "{}";
    memset(body + 2, ' ', sizeof body - 3);
    uv_loop_t loop;
    uv_loop_init(&loop);
    uv_sem_init(&import_may_end, 0);
    core = (struct core){.settings = &(struct core_settings){.limits = default_limits}};
    struct turns turns = {&core, serve, big_bodies_new(&loop), big_bodies_new(&loop)};

    enter(&turns, &import, "a", NULL);
    import.binding.route = &import_route;
    import.transaction.request.body = span_of(body);
    scheduler_run(&core.scheduler, DAY);
    enter(&turns, &report, "b", body);
    bool overtook = is_served_soon(&loop, &report);
    uv_sem_post(&import_may_end);
    assert_true(overtook);
    assert_true(is_served_soon(&loop, &import));

    big_bodies_free(turns.big_bodies);
    big_bodies_free(turns.big_urgent_bodies);
    uv_run(&loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&loop), 0);
    arena_free(&report.transaction.request.arena);
    scheduler_free(&core.scheduler);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flood_of_queries_delays_neither_reports_nor_another_caller),
        cmocka_unit_test(a_big_report_does_not_wait_for_the_parsing_of_an_import),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
