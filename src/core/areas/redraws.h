/*
 * The entries and exits that a change of border causes, where they are too many for one commit.
 *
 * Reports are judged against the new border at once. The units that stand still are visited by a
 * task of the area's owner, which raises at most `redraw_events` events a second. A newer change
 * only makes that task go round again, so no unit gets an event for a border that has gone.
 *
 * The units that are hidden from whoever drew the border wait for a second round, at a pace of its
 * own. There each takes one seq and counts as one event, whether or not it needs one.
 *
 * Meanwhile the log has a unit inside if the redraw's origin, the border before the first change,
 * has it inside; but the reverse if the unit is marked as flipped. The origin and the marks are
 * records, written with the events, so a crash or a failed commit loses no event and repeats none.
 */
#pragma once

#include "core/areas/area_table.h"

struct redraw {
    const char *id; /* of the area or the fence */
    struct zone *origin;

    /* The rest belongs to redraws.c. */
    struct redraws *redraws;
    struct task task;
    char *owner;
    uint32_t next, end, left; /* unit numbers: it goes round from `next`, with so many left */
    bool has_passed_hidden, in_second_round;
};

/* Before any zone is indexed. */
enum status redraws_open(struct areas *areas, time_ms now, struct fault *fault);

/* Unfinished redraws stop, and go on after the next start. */
void redraws_drain(struct redraws *redraws);
void redraws_close(struct redraws *redraws); /* safe on NULL */

/* Raises the events of replacing `old` with `zone`: at once if that is quick, else by a redraw. */
void redraws_announce(struct redraws *redraws, const struct zone *old, const struct zone *zone,
                      time_ms now);

/* Whether the zone's owner may raise so many events now. If so, they are counted. */
bool redraws_allow(struct redraws *redraws, const struct zone *zone, size_t events, time_ms now);

/* Call before the zone changes, and redraws_restart after. It must have no unfinished redraw. */
void redraws_begin(struct redraws *redraws, const struct zone *old);

/* The zone has changed. If it has an unfinished redraw, that visits every unit again. */
void redraws_restart(struct redraws *redraws, const struct zone *zone);

/* A commit has failed, and with it perhaps some events. */
void redraws_retry(struct redraws *redraws, time_ms now);

/* Writes the removal of the area's redraw, if it has one. */
void redraws_end(struct redraws *redraws, const char *id);

/* Both return NULL for none. */
const struct redraw *redraws_find(const struct redraws *redraws, const char *id);
struct zone *redraws_origin_of(const struct redraws *redraws, const char *revision);

bool redraw_is_flipped(const struct redraw *redraw, uint32_t unit);
void redraw_set_flipped(const struct redraw *redraw, uint32_t unit, bool flipped);

/* The unit has had no position, so it is inside nothing, whatever marks its number has. */
void redraws_forget_unit(struct redraws *redraws, uint32_t unit);
