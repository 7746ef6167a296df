#include "lms-sim/command.h"

#include <stdio.h>

enum exit_code command_fail(enum status status, const struct fault *fault)
{
    struct fault printable = *fault;
    text_make_printable(printable.text);
    fflush(stdout);
    fprintf(stderr, "lms-sim: %s%s%s\n", fault->field, *fault->field ? ": " : "", printable.text);
    return status == STATUS_INVALID ? EXIT_USAGE : EXIT_BROKEN;
}
