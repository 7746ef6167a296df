/*
 * Ties a report to its client's configuration: notes where the client was heard, and names the
 * configurations that caused the report, so that their owners get it (TS 23.434 9.3.5).
 */
#pragma once

#include "core/clients/channel.h"
#include "core/units/units.h"

/*
 * Call it between recency_judge and latest_accept. It adds to the report's configuration IDs, and
 * to its triggers for the areas that the server watches; these point into core or into `arena`.
 */
void report_causes_add(struct core *core, const struct unit *unit,
                       const struct client_address *address, struct log_entry *report,
                       struct arena *arena);
