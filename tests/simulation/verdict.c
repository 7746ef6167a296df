/* The names of the checks, their outcome, and the story of a run. */
#include "simulation.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

const struct check_description checks[CHECK_COUNT] = {
    [CHECK_ALARM] = {"alarm", "each emergency that arrived alarms within about a second"},
    [CHECK_ALARM_AGAIN] = {"alarm-again", "also if the routine report before it was not stored"},
    [CHECK_BY_HISTORY] = {"by-history", "alarms and ages that only history shows (needs --only)"},
    [CHECK_NOT_ENDED] = {"not-ended", "no emergency shows as ended while it lasts"},
    [CHECK_LISTED] = {"listed", "an alarm is listed as open until it is acknowledged"},
    [CHECK_AGE] = {"age", "no position looks younger than it is"},
    [CHECK_NEWEST_FIX] = {"newest-fix", "the newest fix that arrived is the one shown"},
    [CHECK_HISTORY] = {"history", "each acknowledged report is in history"},
    [CHECK_RECORDS] = {"records", "each acknowledged write or removal of a record stands"},
    [CHECK_TOLD_POSITION] = {"told-position", "subscribers know the position that is shown"},
    [CHECK_TOLD_LABEL] = {"told-label", "subscribers know the label that is shown"},
    [CHECK_TOLD_AREA] = {"told-area", "subscribers know who is inside an area, and its end"},
    [CHECK_TOLD_EMERGENCY] = {"told-emergency", "subscribers know the state of each emergency"},
    [CHECK_OVERTAKES] = {"overtakes", "an emergency overtakes a subscriber's backlog"},
    [CHECK_ERASED] = {"erased", "an erased person is gone"},
    [CHECK_SURVIVES] = {"survives", "core does not abort, crash or hang"},
};

struct verdict *verdict;

double seconds_at(time_ms time)
{
    return (double)(time - sim.start) / SECOND;
}

void story(int who, const char *format, ...)
{
    bool concerns = who == EVERYONE || verdict->subject == EVERYONE || who == verdict->subject;
    if (!verdict->tells_story || !concerns)
        return;
    va_list arguments;
    va_start(arguments, format);
    printf("%8.3f  ", seconds_at(sim.now));
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
}

void expect(enum check check, bool holds, int who, const char *format, ...)
{
    if (verdict->skipped & 1U << check)
        return;
    verdict->judged[check]++;
    if (holds)
        return;
    if (!verdict->failed)
        verdict->subject = who;
    verdict->failed |= 1U << check;
    if (!verdict->tells_story)
        return;
    va_list arguments;
    va_start(arguments, format);
    printf("FAILED %s at %.3f: ", checks[check].name, seconds_at(sim.now));
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
    if (check != CHECK_SURVIVES) /* which the parent judges */
        _exit(0);
}
