/* Tells systemd how the daemon is doing. Without systemd, or libsystemd, these do nothing. */
#pragma once

void supervisor_ready(void);
void supervisor_reloading(void); /* until supervisor_ready */
void supervisor_stopping(void);
