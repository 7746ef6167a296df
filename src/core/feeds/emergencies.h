/*
 * An emergency starts with a unit's first emergency report and ends with its next routine one. It
 * is open until someone acknowledges it, and kept until it has also ended. A unit has one at most:
 * a new one takes the place of one that has ended.
 */
#pragma once

#include "base/table.h"
#include "core/units/units.h"

struct emergency {
    const char *id;
    int64_t seq; /* of the event of its start */
    time_ms started_at, ended_at, acknowledged_at;
    const char *acknowledged_by;
    const char *cause;             /* why the report has no position, if the sender said */
    struct location location;      /* at the start */
    const struct location *latest; /* the unit's now; only in results */
};

extern const struct schema emergency_schema;

/* Pages through the `struct emergency`s that the caller may locate, oldest first. Never pending. */
enum status emergencies_list(struct emergencies *emergencies, struct call *call,
                             bool with_acknowledged, struct page_request request,
                             struct page *page);

/* Never pending. */
enum status emergencies_get(struct emergencies *emergencies, struct call *call, const char *id,
                            const struct emergency **emergency);

/* For whoever may locate the unit, other than its own user. Doing it again changes nothing. */
enum status emergencies_acknowledge(struct emergencies *emergencies, struct call *call,
                                    const char *id);

/* For the rest of core. */

/* Raises the events that a report causes, in the batch that it has just joined. */
void emergencies_take_report(struct emergencies *emergencies, const struct unit *unit,
                             const struct log_entry *report, const char *cause);

/* The unit's emergency, as it will be once on disk, unless it has ended. Use it at once. */
const struct emergency *emergencies_going_on(struct emergencies *emergencies,
                                             const struct unit *unit);

/* Ends that one, which must exist, without a report. */
void emergencies_end(struct emergencies *emergencies, const struct unit *unit, time_ms now);

/* Visits, in order, the start of each open emergency that lies after `seq` in the log. */
void emergencies_visit_starts(const struct emergencies *emergencies, int64_t seq,
                              void (*visit)(void *arg, const struct log_entry *start), void *arg);

size_t emergencies_count_open(const struct emergencies *emergencies);
