/* The commands that go on until Ctrl-C, or the end of --for. */
#pragma once

#include "lmsctl/command.h"

bool run_watch(struct run *run);
bool run_trace(struct run *run);
