/* The subcommands of lms-sim. Each has a file of its own, and a row in the table in main.c. */
#pragma once

#include "cli/interrupts.h"
#include "cli/options.h"

/* Where several apply, the highest is returned. */
enum exit_code {
    EXIT_OK,
    EXIT_UNACKNOWLEDGED, /* some reports were refused, or never answered */
    EXIT_USAGE,
    EXIT_BROKEN, /* the server or a file could not be reached */
    EXIT_LOST,   /* history lacks an acknowledged report, or holds one twice */
};

struct command {
    const char *name, *summary;
    const char *details; /* for --help, after the options */
    struct options options;
    size_t settings_size; /* of the struct that the options fill */
    enum exit_code (*run)(const void *settings);
};

extern const struct command load_command, verify_command, fleet_command, sink_command;
extern const struct command gateway_command;

/* Prints the fault on standard error, and returns the code for `status`. */
enum exit_code command_fail(enum status status, const struct fault *fault);

/* Flushes the results. Returns `code`, or at least EXIT_BROKEN if any of them was ever lost. */
enum exit_code command_finish(enum exit_code code, FILE *out);
