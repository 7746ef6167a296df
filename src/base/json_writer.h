/*
 * Writes JSON straight into a buffer, with no tree between. Each function takes the member's name,
 * or NULL inside an array and at the top. Commas follow from what the buffer ends with.
 */
#pragma once

#include "base/buf.h"
#include "base/clock.h"

void json_begin_object(struct buf *out, const char *name);
void json_end_object(struct buf *out);
void json_begin_array(struct buf *out, const char *name);
void json_end_array(struct buf *out);

/* Begins a member or an item whose value the caller writes. */
void json_put_name(struct buf *out, const char *name);

/* A NULL text and a time of 0 are absent, and write nothing. The text must be UTF-8. */
void json_put_text(struct buf *out, const char *name, const char *text);
void json_put_time(struct buf *out, const char *name, time_ms time);

void json_put_texts(struct buf *out, const char *name, struct strings texts);
void json_put_bool(struct buf *out, const char *name, bool value);
void json_put_int(struct buf *out, const char *name, int64_t value);

/* JSON has no NaN or infinity, so those are written as null. */
void json_put_real(struct buf *out, const char *name, double value, unsigned decimals);
