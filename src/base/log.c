#include "base/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

enum { LINES_A_SECOND = 10 };

const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static _Atomic enum log_level threshold = LEVEL_INFO;

void log_set_level(enum log_level level)
{
    threshold = level;
}

/* systemd names the stream that it has connected to its journal. */
static bool goes_to_journald(void)
{
    struct stat stream;
    char identity[48];
    if (fstat(STDERR_FILENO, &stream) != 0)
        return false;
    snprintf(identity, sizeof identity, "%ju:%ju", (uintmax_t)stream.st_dev,
             (uintmax_t)stream.st_ino);
    return text_equals(getenv("JOURNAL_STREAM"), identity);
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
    static const int priorities[] = {LOG_ERR, LOG_WARNING, LOG_INFO, LOG_DEBUG};
    char time[TIME_TEXT_SIZE], note[48] = "";
    if (site->suppressed)
        snprintf(note, sizeof note, " (and %u more like it)", site->suppressed);
    site->suppressed = 0;
    text_make_printable(message);
    if (goes_to_journald())
        fprintf(stderr, "<%d>%s%s\n", priorities[level], message, note);
    else
        fprintf(stderr, "%s %s: %s%s\n", time_format(time, now), log_level_names[level], message,
                note);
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
