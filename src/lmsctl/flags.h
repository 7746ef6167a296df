/* The options of all commands. A name means the same wherever it is taken. */
#pragma once

#include "cli/options.h"
#include "lmsctl/command.h"

/* What every command takes, in the form of a command's `options`. */
#define COMMON_FLAGS "json url token-file ca-file"

struct options flags_named(const char *names, struct arena *arena);

/* Sets the run's `operands`, `options` and `path`. */
bool flags_read(struct run *run, struct strings arguments);

/* Puts the options and operands into `input`, where the command's row says. */
void flags_apply(struct run *run, json_t *input);

/* Reads "LAT,LON" into an object with those members, which the run keeps. */
json_t *flags_read_point(struct run *run, const char *text);
