/*
 * One line for each message on standard error, from any thread. Control characters are replaced,
 * so a peer's text cannot forge a line, and each call site is limited to a few lines a second.
 */
#pragma once

#include "base/clock.h"

enum log_level { LEVEL_ERROR, LEVEL_WARNING, LEVEL_INFO, LEVEL_DEBUG };

/* NULL-terminated, in the order of the enum. */
extern const char *const log_level_names[];

void log_set_level(enum log_level level);

#define log_error(...) LOG_AT(LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) LOG_AT(LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) LOG_AT(LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) LOG_AT(LEVEL_DEBUG, __VA_ARGS__)

struct log_site {
    time_ms second;
    unsigned written, suppressed;
};

#define LOG_AT(level, ...)                        \
    do {                                          \
        static struct log_site log_site;          \
        log_write(&log_site, level, __VA_ARGS__); \
    } while (0)

void log_write(struct log_site *site, enum log_level level, const char *format, ...) PRINTF_LIKE(3);
