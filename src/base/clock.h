/* Instants and durations, both in milliseconds, and their written forms. */
#pragma once

#include "base/text.h"

/* Since 1970 in UTC, or a duration. Where an instant is optional, 0 means none. */
typedef int64_t time_ms;

#define SECOND ((time_ms)1000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define TIME_NEVER INT64_MAX

time_ms clock_now(void);

/* From some fixed moment. It is never set. */
uint64_t clock_microseconds(void);

/*
 * Reads RFC 3339 and xs:dateTime, and their everyday variants: a space or 't' for the 'T', no
 * seconds, a date alone, a comma before the fraction, a zone as +hh, +hhmm or UTC. No zone is UTC.
 * Also ISO 8601's basic form, the forms of HTTP and of Java, and the numbers of time_of_epoch.
 * The first millisecond of 1970, which clocks that were never set do report, is read as the next.
 */
bool time_parse(struct span text, time_ms *time);

/* Seconds or milliseconds since 1970, of the years 2001 to 2286, in which they cannot be confused.
 */
bool time_of_epoch(double number, time_ms *time);

enum { TIME_TEXT_SIZE = sizeof "2026-12-21T10:00:00.000Z" };

/* Returns `text`. */
char *time_format(char text[TIME_TEXT_SIZE], time_ms time);

/* "90" (seconds), "500ms", "15s", "5m", "8h", "30d", "2w", or a run of them such as "1h30m". */
bool duration_parse(struct span text, time_ms *duration);
