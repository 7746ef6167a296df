#include "store/sqlite/prune.h"

#include "store/sqlite/appender.h"
#include "store/sqlite/audit_trail.h"

/* How many rows one step drops: of those that share pages, and of those that each take a page. */
enum { ADJACENT_ROWS = 2048, SCATTERED_ROWS = 128 };

/* The log may be about to lose its last row, which is where a start finds the last seq. */
static void keep_last_seq(struct db *db, const struct chains *chains)
{
    db_run(db, SQL_SET_LAST_SEQ, DB_INT(chains_last_seq(chains)));
}

/* Drops what only entries before `first_seq` needed. Returns whether it had to leave some. */
static bool drop_leftovers(struct db *db, int64_t first_seq)
{
    bool more = db_run(db, SQL_DROP_OLD_PROFILES, DB_INT(first_seq), DB_INT(SCATTERED_ROWS)) ==
                SCATTERED_ROWS;
    more |= db_run(db, SQL_DROP_OLD_CAUSES, DB_INT(first_seq - CAUSE_REACH),
                   DB_INT(ADJACENT_ROWS)) == ADJACENT_ROWS;

    sqlite3_stmt *row = db_first(db, db_all(db, SQL_FIRST_ERA));
    if (!row || sqlite3_column_int64(row, 1) >= first_seq)
        return more;
    int64_t era = sqlite3_column_int64(row, 0);
    sqlite3_reset(row);
    if (db_run(db, SQL_DROP_ERA_RUNS, DB_INT(era), DB_INT(ADJACENT_ROWS)) < ADJACENT_ROWS)
        return db_run(db, SQL_DROP_ERA, DB_INT(era)) || more;
    return true;
}

static bool is_oversize(struct db *db, int64_t max_bytes)
{
    sqlite3_stmt *row = max_bytes ? db_first(db, db_all(db, SQL_FILE_SIZE)) : NULL;
    bool oversize = row && sqlite3_column_int64(row, 1) > max_bytes;
    sqlite3_reset(row);
    return oversize;
}

void prune_expired(struct db *db, struct chains *chains, struct retention_step *step)
{
    step->first_seq = db_number(db, SQL_FIRST_SEQ);
    step->dropped = 0;
    bool leftovers = drop_leftovers(db, step->first_seq);
    bool audits = audit_trail_trim(db, step->audit_before);

    /* Entries are dropped for size only once nothing else is left to drop. */
    bool oversize = !leftovers && !audits && is_oversize(db, step->max_bytes);
    sqlite3_stmt *rows = db_all(db, SQL_OLDEST_ENTRIES);
    while (step->dropped < ADJACENT_ROWS && db_next(db, rows) &&
           (oversize || sqlite3_column_int64(rows, 1) < step->log_before)) {
        step->first_seq = sqlite3_column_int64(rows, 0) + 1;
        step->dropped++;
    }
    sqlite3_reset(rows);
    if (step->dropped) {
        keep_last_seq(db, chains);
        db_run(db, SQL_SET_FIRST_SEQ, DB_INT(step->first_seq));
        db_run(db, SQL_DROP_ENTRIES, DB_INT(step->first_seq));
        leftovers = drop_leftovers(db, step->first_seq);
    }
    step->more = leftovers || audits || step->dropped == ADJACENT_ROWS;
}

/* Returns how many entries went with the unit's first run of that era, or -1 if it has none. */
static int drop_first_run(struct db *db, int64_t era, uint32_t unit)
{
    sqlite3_stmt *row = db_row(db, SQL_FIRST_RUN, DB_INT(era), DB_INT(unit));
    if (!row)
        return -1;
    struct chain_step step = {.previous_seq = sqlite3_column_int64(row, 0)};
    db_run(db, SQL_DROP_RUN, DB_INT(era), DB_INT(unit), DB_INT(step.previous_seq));
    int dropped = 0;
    for (; chain_step_find(db, step.previous_seq, &step); dropped++)
        db_run(db, SQL_DROP_ENTRY, DB_INT(step.seq));
    return dropped;
}

/* Oldest first, so that after a crash midway the unit is still known, and can be erased again. */
static bool drop_runs(struct db *db, struct chains *chains, struct removal *removal, int *budget)
{
    uint32_t unit = removal->units[0];
    chains_close_run(chains, unit);
    if (!removal->era)
        removal->era = db_number(db, SQL_FIRST_ERA);
    while (*budget > 0 && removal->era <= chains_era(chains) && !db->failed) {
        int dropped = drop_first_run(db, removal->era, unit);
        if (dropped < 0)
            removal->era++;
        *budget -= dropped < 0 ? 1 : (1 + dropped) * (ADJACENT_ROWS / SCATTERED_ROWS);
    }
    return removal->era > chains_era(chains);
}

void prune_units(struct db *db, struct chains *chains, struct removal *removal)
{
    int64_t first_seq = db_number(db, SQL_FIRST_SEQ);
    int budget = ADJACENT_ROWS;
    keep_last_seq(db, chains);
    while (removal->count && budget > 0) {
        const struct chain *chain = chains_find(chains, removal->units[0]);
        if (chain && chain->run.last_seq >= first_seq && !drop_runs(db, chains, removal, &budget))
            return;
        /* A radio has a profile for each change of label, and commits wait while they go. */
        size_t profiles = chain ? db_run(db, SQL_DROP_ENDED_PROFILES, DB_INT(removal->units[0]),
                                         DB_INT(SCATTERED_ROWS))
                                : 0;
        if (profiles == SCATTERED_ROWS)
            return;
        budget -= (int)profiles * (ADJACENT_ROWS / SCATTERED_ROWS);
        if (chain)
            chains_remove(chains, removal->units[0]);
        budget -= ADJACENT_ROWS / SCATTERED_ROWS;
        *removal = (struct removal){removal->units + 1, removal->count - 1};
    }
}
