/*
 * Makes entry and exit triggers for a configuration that names stored areas, one for each part of
 * each area that its owner may see. When an area changes, its triggers change in the same commit.
 */
#pragma once

#include "core/clients/configurations/configuration_table.h"

/* Replaces the normal triggers if any area is named. Refuses an area that no client could take. */
enum status area_triggers_build(const struct core *core, struct configuration *configuration,
                                struct arena *arena, struct fault *fault);

/* The configuration table's handler of `area_changed`. */
void area_triggers_update(struct watcher *watcher, const char *area_id, time_ms now);
