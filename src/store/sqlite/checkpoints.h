/*
 * Moving the write-ahead log into the database without holding up commits. Another thread copies
 * the bulk. The log starts over only if a write finds all of it copied, which under load it never
 * would, so the writer itself copies the little that was added meanwhile.
 */
#pragma once

#include "store/sqlite/lanes.h"

#include <stdatomic.h>

/* Zeroed it is ready. */
struct checkpoints {
    int frames, requested_at; /* the log's length now, and at the last request */
    atomic_bool copying, copied;
};

/* All of these are for the writer. */
void checkpoints_watch(struct checkpoints *checkpoints, struct db *writer);
void checkpoints_before_write(struct checkpoints *checkpoints, struct db *writer);
void checkpoints_after_write(struct checkpoints *checkpoints, struct lanes *lanes, bool failed);

/* Copies all of the log and cuts it to nothing. STATUS_BUSY while a reader still needs it. */
enum status checkpoints_empty_log(struct db *writer);
