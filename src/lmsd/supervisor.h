/* Tells systemd how the daemon is doing. Without systemd, or libsystemd, these do nothing. */
#pragma once

#include "base/clock.h"

/* `state` is as sd_notify(3) has it, such as "READY=1". */
void supervisor_notify(const char *state);

/* How often systemd wants to hear "WATCHDOG=1", or 0. */
time_ms supervisor_watchdog_period(void);
