#include "lmsd/supervisor.h"

#include "config.h"

#ifdef HAVE_LIBSYSTEMD
#include <systemd/sd-daemon.h>
#endif

void supervisor_notify(const char *state)
{
#ifdef HAVE_LIBSYSTEMD
    sd_notify(0, state);
#else
    (void)state;
#endif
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
