#include "base/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>

enum { LINES_A_SECOND = 10 };

const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static _Atomic enum log_level threshold = LEVEL_INFO;

void log_set_level(enum log_level level)
{
    threshold = level;
}

static bool admit(struct log_site *site, time_ms now)
{
    if (site->second != now / SECOND) {
        site->second = now / SECOND;
        site->written = 0;
    }
    if (site->written++ < LINES_A_SECOND)
        return true;
    site->suppressed++;
    return false;
}

static void write_line(struct log_site *site, enum log_level level, time_ms now, char *message)
{
    char time[TIME_TEXT_SIZE], note[48] = "";
    if (site->suppressed)
        snprintf(note, sizeof note, " (and %u more like it)", site->suppressed);
    site->suppressed = 0;
    text_make_printable(message);
    fprintf(stderr, "%s %s: %s%s\n", time_format(time, now), log_level_names[level], message, note);
}

void log_write(struct log_site *site, enum log_level level, const char *format, ...)
{
    if (level > threshold)
        return;
    time_ms now = clock_now();
    flockfile(stderr); /* also guards `site` */
    if (admit(site, now)) {
        char message[1024];
        va_list args;
        va_start(args, format);
        vsnprintf(message, sizeof message, format, args);
        va_end(args);
        write_line(site, level, now, message);
    }
    funlockfile(stderr);
}
