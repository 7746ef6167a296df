/* Tells systemd how the daemon is doing. Without systemd, or libsystemd, these do nothing. */
#pragma once

#include "base/clock.h"

void supervisor_ready(void);
void supervisor_reloading(void); /* until supervisor_ready */
void supervisor_stopping(void);

/* How often it wants to hear that we are alive, or 0. */
time_ms supervisor_watchdog_period(void);
void supervisor_alive(void);
