/* Command lines. */
#include "cli/options.h"
#include "unit.h"

TEST(help_is_asked_for_only_before_the_options_end)
{
    assert_true(options_ask_for_help(STRINGS("label", "set", "--help")));
    assert_true(options_ask_for_help(STRINGS("-h", "--", "x")));
    assert_false(options_ask_for_help(STRINGS("label", "set", "--", "-h")));
    assert_false(options_ask_for_help((struct strings){0}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(help_is_asked_for_only_before_the_options_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
