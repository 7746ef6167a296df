/*
 * Keeps commits and retention going around a damaged page. SQLite refuses all further writes of a
 * transaction that has met damage, so the writer rolls back and tries again without the statement
 * that met it:
 *
 * - A look-up that only saves space, or a step of retention, is left out of that one transaction.
 * - A write causes its part of the file to be set aside until the file is salvaged. From then on,
 *   what only that part would hold goes to the table `deferred_writes`, and what a salvage can
 *   rebuild from the log is not written. Reads that would miss something in consequence fail.
 *
 * The tables `damaged_parts` and `deferred_writes` exist only in a file that needed them.
 */
#pragma once

#include "store/sqlite/db.h"

#include <stdatomic.h>

enum file_part {
    PART_INDEX = 1 << 0, /* runs and eras */
    PART_UNITS = 1 << 1, /* units and slices */
    PART_PROFILES = 1 << 2,
    PART_PROFILE_ENDS = 1 << 3,
    PART_ALIASES = 1 << 4,
    PART_CAUSES = 1 << 5,
    PART_RECORDS = 1 << 6,
    PART_AUDIT = 1 << 7,
};

/* Zeroed it is ready. */
struct damage {
    atomic_bool found;     /* by any connection, since opening; any thread may set it */
    atomic_uint set_aside; /* enum file_part */
    unsigned on_disk;      /* those of them that the file names */
};

/* Fails if any of `parts` is set aside. For any thread. */
void damage_require(const struct damage *damage, struct db *db, unsigned parts);

/* The rest are for the writer. This one reads which parts are set aside. */
void damage_load(struct damage *damage, struct db *db);

/* After a transaction has met damage. Returns whether there is a new way round it to try. */
bool damage_avoid(struct damage *damage, struct db *db);

/* First in each transaction: writes down which parts are newly set aside. */
void damage_record(const struct damage *damage, struct db *db);

/* After the last try. Unless that was committed, nothing has been set aside. */
void damage_settle(struct damage *damage, struct db *db, bool committed);

/* The statement that a row of `deferred_writes` stands for, or STATEMENT_COUNT. */
enum statement damage_deferred_statement(const char *name);

/*
 * The first key from `first` to `last` at which `is_readable` succeeds, or `last` + 1. Far into a
 * long damaged stretch it takes strides, and so may pass over a short readable one.
 */
int64_t damage_find_end(int64_t first, int64_t last, bool (*is_readable)(void *arg, int64_t key),
                        void *arg);
