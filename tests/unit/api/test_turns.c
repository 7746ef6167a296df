/* The order in which requests are served, counted in the scheduler's work. */
#include "api/api.h"
#include "api/turns.h"
#include "http/internal.h"
#include "unit.h"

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
    visit->binding.route = report ? &report_route : &query_route;
    visit->exchange = (struct exchange){.request = request, .binding = &visit->binding};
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flood_of_queries_delays_neither_reports_nor_another_caller),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
