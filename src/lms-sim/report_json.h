/*
 * A radio's reports as the MCUELocation of TS 24.283. It shares no code with the server's reader.
 */
#pragma once

#include "base/buf.h"
#include "lms-sim/radio.h"

/* Opens a message, and says whose it is. `label` may be NULL. */
void report_json_begin(struct buf *out, const struct radio *radio, const char *label);

/* The members of a live report, or of an entry of history. */
void report_json_write(struct buf *out, const struct report *report);

void report_json_write_status(struct buf *out, struct backlog backlog);
