#include "lmsd/supervisor.h"

#include "config.h"

#ifdef HAVE_LIBSYSTEMD
#include <systemd/sd-daemon.h>
#endif

static void notify(const char *state)
{
#ifdef HAVE_LIBSYSTEMD
    sd_notify(0, state);
#else
    (void)state;
#endif
}

void supervisor_ready(void)
{
    notify("READY=1");
}

void supervisor_reloading(void)
{
    notify("RELOADING=1");
}

void supervisor_stopping(void)
{
    notify("STOPPING=1");
}

time_ms supervisor_watchdog_period(void)
{
    uint64_t microseconds = 0;
#ifdef HAVE_LIBSYSTEMD
    if (sd_watchdog_enabled(0, &microseconds) <= 0)
        return 0;
#endif
    return (time_ms)(microseconds / 1000);
}

void supervisor_alive(void)
{
    notify("WATCHDOG=1");
}
