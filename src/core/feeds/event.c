/* The JSON form of an event. */
#include "core/feeds/event.h"

#include "core/location_schema.h"

#define CHOICES "location", "emergency", "label", "area", "history"

const char *const event_choice_names[] = {CHOICES, NULL};
const char *const event_type_names[] = {CHOICES, "gap", "tick", NULL};

const char *const event_transition_names[] = {
    "", "start", "end", "acknowledged", "enter", "exit", "ended", "redrawn", NULL};

static const struct field event_fields[] = {
    {FIELD(struct event, seq, "seq", FIELD_INT), .always = true},
    {FIELD(struct event, type, "type", FIELD_ENUM), .names = event_type_names, .always = true},
    {FIELD(struct event, at, "at", FIELD_TIME)},
    {FIELD(struct event, area_id, "areaId", FIELD_TEXT)},
    {FIELD(struct event, emergency_id, "emergencyId", FIELD_TEXT)},
    {FIELD(struct event, transition, "transition", FIELD_ENUM), .names = event_transition_names},
    {FIELD(struct event, current, "current", FIELD_BOOL)},
    {FIELD(struct event, first_lost, "firstLost", FIELD_INT)},
    {FIELD(struct event, location, "location", FIELD_POINTER), .schema = &location_schema},
};
const struct schema event_schema = {SCHEMA(struct event, event_fields)};
