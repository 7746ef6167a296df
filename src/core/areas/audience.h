/*
 * Who sees an area, and who may change it. An event is judged by the sharing that its area has now,
 * or had when it was deleted: the log outlasts an area, and its ID may be used again.
 */
#pragma once

#include "core/areas/areas.h"
#include "core/users/rights.h"

/* So many deleted areas are remembered, of those that were not shared with all. */
enum { DELETED_AREAS_KEPT = 1024 };

/* STATUS_INVALID if `sharedWith` or `editors` names too many. */
enum status audience_check(const struct area *area, struct fault *fault);

bool audience_may_see(const struct clearance *clearance, const struct area *area);
bool audience_may_edit(const struct clearance *clearance, const struct area *area);

/* For a stored entry about an area, not about a fence. */
bool audience_may_hear(const struct areas *areas, const struct clearance *clearance,
                       const struct log_entry *entry);

/* The rest is for areas.c. */
enum status audience_open(struct areas *areas, time_ms now, struct fault *fault);
void audience_close(struct areas *areas);

/* Call once the area's last event has been appended. */
void audience_remember_deleted(struct areas *areas, const struct area *area);

void audience_erase_person(struct areas *areas, const struct person *person);
