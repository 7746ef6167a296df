#include "lms-sim/command.h"

#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t interrupted;

enum exit_code command_fail(enum status status, const struct fault *fault)
{
    struct fault printable = *fault;
    text_make_printable(printable.text);
    fflush(stdout);
    fprintf(stderr, "lms-sim: %s%s%s\n", fault->field, *fault->field ? ": " : "", printable.text);
    return status == STATUS_INVALID ? EXIT_USAGE : EXIT_BROKEN;
}

static void note_interrupt(int signal_number UNUSED)
{
    interrupted = 1;
}

void command_catch_interrupts(void)
{
    struct sigaction action = {.sa_handler = note_interrupt, .sa_flags = SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

void command_release_interrupts(void)
{
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
}

bool command_is_interrupted(void)
{
    return interrupted;
}
