/*
 * The areas in being, and who is inside them. That is not stored, since it follows from a unit's
 * position. The exception is a unit that has crossed a border but not yet its margin: such a
 * straddling is a record, written in the batch of the report.
 */
#pragma once

#include "base/multimap.h"
#include "core/areas/fences.h"
#include "core/journal.h"
#include "core/units/unit_set.h"
#include "core/watcher.h"
#include "geo/shape_index.h"

/* An area with its shapes. */
struct zone {
    const char *id;
    struct area *area;
    size_t shape_count;
    struct shape *shapes[];
};

struct areas {
    struct core *core;
    struct collection collection, straddling_collection;
    struct watcher watcher;
    struct table zones, fences;
    struct multimap followers; /* the fences around each user */
    struct table by_revision;  /* struct revision */
    struct shape_index *index;
    struct table straddlings;

    /* Of each unit, where its last accepted report put it. */
    struct footprint *footprints;
    size_t footprint_capacity;

    /* While there are followers: the units whose footprint the index of points has yet to learn. */
    uint32_t *movers;
    size_t mover_count, mover_capacity;

    struct arena scratch;
};

/* zone.c. On failure *zone is NULL. */
enum status zone_new(struct zone **zone, const struct area *area, size_t max_corners,
                     struct fault *fault);
void zone_free(void *zone);

/* For a zone around a user. It takes the circle, which is NULL while the user is nowhere. */
void zone_set_circle(struct zone *zone, struct shape *circle);
bool zone_contains(const struct zone *zone, struct geo_point point);

/* The point is at least the margin away from the border, on whichever side it lies. */
bool zone_is_clear_of(const struct zone *zone, struct geo_point point);

/* presence.c */
enum status presence_open(struct areas *areas, time_ms now, struct fault *fault);
void presence_close(struct areas *areas);

/* Takes a zone into the indexes in place of another, and frees that. Either may be NULL. */
void presence_replace_zone(struct areas *areas, struct zone *old, struct zone *zone, time_ms now);

/* The unit is nowhere from now on. That raises no event. */
void presence_forget(struct areas *areas, const struct unit *unit);

/* Where the unit's last accepted report put it, and its last stored one. False for nowhere. */
bool presence_point(const struct areas *areas, uint32_t unit, struct geo_point *point);
bool presence_stored_point(const struct areas *areas, const struct unit *unit,
                           struct geo_point *point);

void presence_announce(struct areas *areas, const struct unit *unit, const struct zone *zone,
                       bool inside, time_ms now);

/* The units that may be inside. */
struct unit_set presence_candidates(const struct areas *areas, const struct zone *zone,
                                    struct arena *arena);

/* fences.c. Where a fence around a user lies now, or NULL. The caller frees it. */
struct shape *fence_circle(const struct areas *areas, const struct area *fence);
bool fence_is_around(const struct core *core, const struct area *fence, const struct unit *unit);

/* Moves the fences around the unit's user. With 0 for the time, that raises no event. */
void fences_follow(struct areas *areas, const struct unit *unit, time_ms announce_at);

/* These keep `movers`: one for each report that moves a unit, the other after each batch. */
void fences_note_mover(struct areas *areas, const struct unit *unit);
void fences_settle(struct areas *areas);
