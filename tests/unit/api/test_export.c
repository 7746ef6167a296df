/* An export, with the test as its source. */
#include "api/native/export.h"
#include "http/internal.h"
#include "unit.h"

static enum status read_later(UNUSED struct core *core, struct call *call, void *reading,
                              UNUSED struct page_request request, UNUSED struct location_page *page)
{
    *(struct call **)reading = call;
    return STATUS_PENDING;
}

TEST(the_search_for_the_first_page_learns_that_the_caller_has_gone)
{
    struct core core = {0};
    struct transaction transaction = {0};
    struct exchange exchange = {.core = &core, .request = &transaction.request};
    struct call *reading = NULL;
    transaction.request.context = &exchange;
    export_stream(&exchange, EXPORT_CSV,
                  (struct export_source){.read = read_later, .arg = &reading});
    assert_false(reading->abandoned);
    assert_non_null(transaction.request.abandoned);
    transaction.request.abandoned(transaction.request.context);
    assert_true(reading->abandoned);
    arena_free(&exchange.call.arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_search_for_the_first_page_learns_that_the_caller_has_gone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
