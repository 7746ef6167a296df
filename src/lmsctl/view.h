/* JSON as people read it. Times are shown in UTC, as they may be typed. */
#pragma once

#include "base/buf.h"
#include "base/clock.h"

#include <jansson.h>

/* Writes a cell. `value` is never NULL, and `now` is the server's. */
typedef void cell_writer(struct buf *out, json_t *value, time_ms now);

/* A list of columns ends with one of zeros. */
struct column {
    const char *heading;
    const char *path;   /* as json_at takes it */
    cell_writer *write; /* by default cell_plain */
};

cell_writer cell_plain, cell_time, cell_seconds, cell_metres, cell_first, cell_few, cell_targets;

/* As cell_targets, but it leaves none out. */
cell_writer cell_every_target;

/* These take a location. The age is that of its position, if it has one. */
cell_writer cell_position, cell_age, cell_remarks, cell_motion, cell_unstored;

/* Takes what has a `ue`, and its user's `ids` or `id`. */
cell_writer cell_device;

/* "45s", "12m", "3h05m", "2d". */
void view_add_duration(struct buf *out, time_ms duration);

/* Leaves out the columns that are empty throughout. */
void view_table(json_t *rows, const struct column *columns, time_ms now);

/* One row without headings, for what comes one by one. */
void view_line(json_t *row, const struct column *columns, time_ms now);

/* Each member on a line of its own. */
void view_record(json_t *object);

/* On one line, and in ASCII, which no terminal takes for a command. */
void view_json(json_t *json);
