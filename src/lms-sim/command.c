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

enum exit_code command_finish(enum exit_code code, FILE *out)
{
    if (fflush(out) != 0)
        perror("lms-sim: standard output");
    else if (ferror(out))
        fputs("lms-sim: cannot write to standard output\n", stderr);
    else
        return code;
    return MAX_OF(code, EXIT_BROKEN);
}
