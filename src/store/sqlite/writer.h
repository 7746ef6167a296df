/* The one connection that writes, and its transactions. One thread at a time may use it. */
#pragma once

#include "store/sqlite/appender.h"
#include "store/sqlite/checkpoints.h"
#include "store/sqlite/prune.h"

struct writer {
    struct db db;
    struct chains *chains;
    struct appender appender;
    struct checkpoints checkpoints;
    struct lanes *lanes; /* set by the owner before the first write */
    struct store_statistics statistics;
    bool failing;
    bool refused; /* a restore found the file damaged, so closing must not touch it */
};

/* `writer` must be zeroed, and must be closed whatever the result. */
enum status writer_open(struct writer *writer, const char *path, const char *vfs,
                        struct fault *fault);
void writer_close(struct writer *writer);

/* Ends a synchronous read made at start. */
enum status writer_end_restore(struct writer *writer, struct fault *fault);
enum status writer_restore_units(struct writer *writer,
                                 void (*visit)(void *arg, const struct log_entry *entry), void *arg,
                                 struct fault *fault);

/* These log the cause of a failure. */
enum status writer_commit(struct writer *writer, struct store_batch *batch);
enum status writer_retain(struct writer *writer, struct retention_step *step);

/* One step: STATUS_PENDING while there is more to remove. */
enum status writer_remove(struct writer *writer, struct removal *removal);
enum status writer_measure(struct writer *writer, struct store_statistics *statistics);
