/* What each unit last said that is on disk, and the indexes over that. It checks no rights. */
#pragma once

#include "core/units/units.h"
#include "geo/point_index.h"

/*
 * The unit's latest location, with the IDs, aliases and labels in force now. False if it has never
 * reported. It points into `arena` and into core: use it before the next commit.
 */
bool latest_view(const struct latest *latest, const struct unit *unit, time_ms now,
                 struct arena *arena, struct location *location);

/* Journals an event with the unit's location, counting a report still on its way to disk. */
const struct log_entry *latest_raise(struct latest *latest, const struct unit *unit,
                                     const struct log_entry *event, time_ms now);

/* The age of the position or, if there is none, of the report. */
time_ms latest_age(const struct unit *unit, time_ms now);

/* Where a measurement stands in the order of reports. */
time_ms latest_order_of(time_ms measured_at, time_ms received_at);
bool clock_is_behind(time_ms measured_at, time_ms received_at);

/* Journals a report of this unit, first deciding whether it is the newest. */
const struct log_entry *latest_accept(struct latest *latest, struct unit *unit,
                                      struct log_entry *report);

/* Completes `location`, which holds what the UE itself said, with what is known of its user. */
void latest_complete(const struct core *core, const struct person *person, time_ms now,
                     struct arena *arena, struct location *location);

/* Drops what came from before `first_seq`. Returns whether that was all that the unit had. */
bool latest_expire(struct latest *latest, struct unit *unit, int64_t first_seq, time_ms now);

/* The positions, by unit number. */
const struct point_index *latest_points(const struct latest *latest);

/*
 * Visits each unit that is in an emergency or, with a text, that may carry it as a label or as a
 * reported alias. The visitor must check which do.
 */
void latest_visit_marked(const struct latest *latest, const char *text,
                         void (*visit)(void *arg, uint32_t number), void *arg);
