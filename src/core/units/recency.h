/*
 * Decides whether a report is its unit's newest, and whether its fix is. Fixes are compared with
 * fixes only, so a report without coordinates makes no fix late.
 */
#pragma once

#include "core/units/units.h"

/*
 * Call it once for each report, before latest_accept. It sets `ordered_at`, TRAIT_NEWEST and
 * TRAIT_NEWEST_FIX, and flags a clock that was set back. A fix that repeats the unit's position
 * gets the time of its first receipt. The report's position must be writable.
 */
void recency_judge(struct core *core, struct unit *unit, struct log_entry *report);

/* Whether recency_judge took the unit's last report for live, although its date is old. */
bool recency_overrules_date(const struct unit *unit);
