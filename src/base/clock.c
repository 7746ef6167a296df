#include "base/clock.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

/* The years 0000 to 9999, which are all that RFC 3339 can write. */
#define EARLIEST (-62167219200 * SECOND)
#define LATEST (253402300800 * SECOND - 1)

time_ms clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000000;
}

uint64_t clock_microseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static void skip(struct span *text, size_t count)
{
    text->data += count;
    text->length -= count;
}

static bool take_one_of(struct span *text, const char *characters)
{
    for (; text->length && *characters; characters++) {
        if (text->data[0] == *characters) {
            skip(text, 1);
            return true;
        }
    }
    return false;
}

static bool take_number(struct span *text, size_t digits, int max, int *value)
{
    if (text->length < digits)
        return false;
    int sum = 0;
    for (size_t i = 0; i < digits; i++) {
        if (!isdigit((unsigned char)text->data[i]))
            return false;
        sum = sum * 10 + (text->data[i] - '0');
    }
    skip(text, digits);
    *value = sum;
    return sum <= max;
}

static int days_in_month(int year, int month)
{
    static const int days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return days[month - 1] + (month == 2 && leap ? 1 : 0);
}

/* Counts in years that begin in March, which puts the leap day last. */
static int64_t days_since_1970(int year, int month, int day)
{
    int64_t years = year + 400 - (month <= 2 ? 1 : 0);
    int64_t day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    return years * 365 + years / 4 - years / 100 + years / 400 + day_of_year - 865565;
}

/* With both hyphens, or in ISO 8601's basic form with neither. */
static bool take_date(struct span *text, time_ms *time)
{
    int year, month, day;
    if (!take_number(text, 4, 9999, &year))
        return false;
    bool extended = take_one_of(text, "-");
    if (!take_number(text, 2, 12, &month) || month == 0 || take_one_of(text, "-") != extended ||
        !take_number(text, 2, days_in_month(year, month), &day) || day == 0)
        return false;
    *time = days_since_1970(year, month, day) * DAY;
    return true;
}

static bool starts_with_digit(struct span text)
{
    return text.length && isdigit((unsigned char)text.data[0]);
}

static bool take_fraction(struct span *text, time_ms *time)
{
    size_t before = text->length;
    int digit;
    for (time_ms weight = 100; take_number(text, 1, 9, &digit); weight /= 10)
        *time += digit * weight;
    return text->length < before;
}

static bool take_time_of_day(struct span *text, time_ms *time)
{
    int hour, minute, second = 0;
    if (!take_number(text, 2, 24, &hour))
        return false;
    bool extended = take_one_of(text, ":");
    if (!take_number(text, 2, 59, &minute))
        return false;
    bool has_seconds = extended ? take_one_of(text, ":") : starts_with_digit(*text);
    if (has_seconds && !take_number(text, 2, 60, &second))
        return false;
    *time = hour * HOUR + minute * MINUTE + second * SECOND;
    if (take_one_of(text, ".,") && !take_fraction(text, time))
        return false;
    return hour < 24 || *time == DAY;
}

static bool read_zone(struct span text, time_ms *offset)
{
    /* A space in place of the sign is a '+' that travelled unescaped in a query string. */
    struct span name = span_trim(text);
    if (!name.length || span_equals_nocase(name, "Z"))
        return true;
    struct span word = {name.data, MIN_OF(name.length, 3)};
    if (span_equals_nocase(word, "UTC") || span_equals_nocase(word, "GMT"))
        skip(&name, word.length);
    if (!name.length)
        return true;
    bool west = name.data[0] == '-';
    if (!take_one_of(&name, "+-") && text.data[0] != ' ')
        return false;
    int hours, minutes = 0;
    if (!take_number(&name, 2, 23, &hours))
        return false;
    if ((take_one_of(&name, ":") || name.length) && !take_number(&name, 2, 59, &minutes))
        return false;
    *offset = (hours * HOUR + minutes * MINUTE) * (west ? -1 : 1);
    return name.length == 0;
}

/* Java adds the zone's name in brackets. Only the offset before it can be understood. */
static struct span without_zone_name(struct span zone)
{
    const char *bracket = zone.length ? memchr(zone.data, '[', zone.length) : NULL;
    if (!bracket || bracket == zone.data || zone.data[zone.length - 1] != ']')
        return zone;
    return (struct span){zone.data, (size_t)(bracket - zone.data)};
}

static bool read_iso(struct span text, time_ms *instant)
{
    time_ms date, time_of_day = 0, offset = 0;
    if (!take_date(&text, &date))
        return false;
    bool has_time =
        take_one_of(&text, "Tt ") || (starts_with_digit(text) && text.length >= strlen("HHMMSS"));
    if (has_time && !take_time_of_day(&text, &time_of_day))
        return false;
    if (!read_zone(without_zone_name(text), &offset))
        return false;
    *instant = date + time_of_day - offset;
    return true;
}

/* "Mon, 21 Dec 2026 10:00:00 GMT" (RFC 7231), and Java's "Mon Dec 21 10:00:00 GMT+01:00 2026". */
static bool read_worded(struct span text, time_ms *instant)
{
    char copy[64];
    struct tm parts = {0};
    snprintf(copy, sizeof copy, "%.*s", (int)MIN_OF(text.length, sizeof copy), text.data);
    struct span zone = span_of(strptime(copy, "%a, %d %b %Y %T ", &parts));
    if (!zone.length) {
        struct span year = span_of(strptime(copy, "%a %b %d %T ", &parts));
        zone = span_cut(&year, ' ');
        if (!take_number(&year, 4, 9999, &parts.tm_year) || year.length)
            return false;
        parts.tm_year -= 1900;
    }
    time_ms offset = 0;
    if (!read_zone(zone, &offset) ||
        parts.tm_mday > days_in_month(parts.tm_year + 1900, parts.tm_mon + 1))
        return false;
    *instant = timegm(&parts) * SECOND - offset;
    return true;
}

bool time_of_epoch(double number, time_ms *time)
{
    bool seconds = number >= 1e9 && number < 1e10, milliseconds = number >= 1e12 && number < 1e13;
    if (seconds || milliseconds)
        *time = llround(seconds ? number * SECOND : number);
    return seconds || milliseconds;
}

bool time_parse(struct span text, time_ms *time)
{
    time_ms instant;
    double number;
    text = span_trim(text);
    if (!text.length)
        return false;
    if (!read_iso(text, &instant) && !read_worded(text, &instant))
        return span_to_real(text, &number) && time_of_epoch(number, time);
    if (instant < EARLIEST || instant > LATEST)
        return false;
    *time = instant ? instant : 1;
    return true;
}

static char *put_digits(char *at, int value, int digits, char after)
{
    for (int i = digits - 1; i >= 0; i--, value /= 10)
        at[i] = (char)('0' + value % 10);
    at[digits] = after;
    return at + digits + 1;
}

struct date {
    int year, month, day;
};

/* Undoes days_since_1970: a guess at the year that is never too early, then the month. */
static struct date date_of(int64_t days)
{
    struct date date = {(int)((days + 719530) * 400 / 146097), 1};
    if (days_since_1970(date.year, 1, 1) > days)
        date.year--;
    date.day = (int)(days - days_since_1970(date.year, 1, 1)) + 1;
    for (int length; date.day > (length = days_in_month(date.year, date.month)); date.month++)
        date.day -= length;
    return date;
}

char *time_format(char text[TIME_TEXT_SIZE], time_ms time)
{
    time = MAX_OF(time, EARLIEST);
    time = MIN_OF(time, LATEST);
    const int of_day = (int)((time - EARLIEST) % DAY);
    const struct date date = date_of((time - of_day) / DAY);
    char *at = put_digits(text, date.year, 4, '-');
    at = put_digits(at, date.month, 2, '-');
    at = put_digits(at, date.day, 2, 'T');
    at = put_digits(at, (int)(of_day / HOUR), 2, ':');
    at = put_digits(at, (int)(of_day % HOUR / MINUTE), 2, ':');
    at = put_digits(at, (int)(of_day % MINUTE / SECOND), 2, '.');
    *put_digits(at, (int)(of_day % SECOND), 3, 'Z') = '\0';
    return text;
}

/* Takes the run of characters that are letters, or that are not. */
static struct span take_run(struct span *text, bool letters)
{
    struct span run = {text->data, 0};
    while (run.length < text->length &&
           (isalpha((unsigned char)run.data[run.length]) != 0) == letters)
        run.length++;
    skip(text, run.length);
    return run;
}

static time_ms unit_length(struct span name)
{
    static const struct {
        const char *name;
        time_ms length;
    } units[] = {{"", SECOND},    {"ms", 1},   {"s", SECOND}, {"m", MINUTE},
                 {"min", MINUTE}, {"h", HOUR}, {"d", DAY},    {"w", 7 * DAY}};
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (span_equals_nocase(name, units[i].name))
            return units[i].length;
    }
    return 0;
}

bool duration_parse(struct span text, time_ms *duration)
{
    double total = 0;
    bool first = true;
    text = span_trim(text);
    do {
        double amount;
        if (!span_to_real(take_run(&text, false), &amount) || amount < 0)
            return false;
        struct span name = take_run(&text, true);
        time_ms unit = unit_length(name);
        if (!unit || (!name.length && !first)) /* "1h30" hardly means 30 seconds */
            return false;
        first = false;
        total += amount * (double)unit;
    } while (text.length);
    if (total > (double)LATEST)
        return false;
    *duration = llround(total);
    return true;
}
