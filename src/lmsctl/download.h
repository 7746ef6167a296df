/* Answers that go to a file: exports and backups. */
#pragma once

#include "lmsctl/command.h"

/*
 * Saves what `target` gives as a file of mode 0600, which appears only once it is complete.
 * "-" is standard output, unless that is a terminal.
 */
bool download(struct run *run, const char *target, const char *path);
