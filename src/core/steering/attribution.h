/* Steering's part in taking a report: where its client is, and which configurations caused it. */
#pragma once

#include "core/clients/channel.h"
#include "core/units/units.h"

/*
 * Call it before the report is journalled. It adds to the location's configuration IDs, and to its
 * triggers for the areas that the server watches; these point into core or into `arena`.
 */
void attribution_take_report(struct core *core, const struct unit *unit,
                             const struct client_address *address, struct location *location,
                             struct arena *arena);
