/*
 * The triggers of a configuration that names stored areas. They follow those as they are redrawn.
 */
#pragma once

#include "core/clients/configurations/configuration_table.h"

/* Replaces the normal triggers, if it names any area. Refuses one that no client could take. */
enum status borders_draw(const struct core *core, struct configuration *configuration,
                         struct arena *arena, struct fault *fault);

/* For the table's watcher. */
void borders_redraw(struct watcher *watcher, const char *area_id, time_ms now);
