#include "store/sqlite/writer.h"

#include "base/log.h"
#include "store/sqlite/audit_trail.h"
#include "store/sqlite/records.h"
#include "store/sqlite/setup.h"

#include <sys/stat.h>
#include <uv.h>

/* A reader remembers the causes that it has parsed, for as long as its arena lasts. */
enum { UNITS_PER_READER = 256 };

enum status writer_open(struct writer *writer, const char *path, const char *vfs,
                        struct fault *fault)
{
    struct db *db = &writer->db;
    writer->refused = true;
    db_open(db, path, vfs);
    if (setup_database(db, sql_migrations, fault) != STATUS_OK)
        return STATUS_FAILED;
    /* Preparing them all shows that no table or column is missing. */
    for (enum statement statement = 0; statement < STATEMENT_COUNT; statement++)
        db_all(db, statement);
    writer->chains = chains_load(db);
    writer->appender = (struct appender){db, writer->chains};
    checkpoints_watch(&writer->checkpoints, db);
    writer->refused = false;
    return writer_end_restore(writer, fault);
}

void writer_close(struct writer *writer)
{
    if (writer->db.handle && !writer->refused)
        sqlite3_db_config(writer->db.handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    db_close(&writer->db);
    appender_free(&writer->appender);
    chains_free(writer->chains);
}

enum status writer_end_restore(struct writer *writer, struct fault *fault)
{
    writer->refused |= writer->db.failed;
    return db_finish(&writer->db, fault);
}

static void begin(struct writer *writer)
{
    checkpoints_before_write(&writer->checkpoints, &writer->db);
    chains_begin(writer->chains);
}

static enum status finish(struct writer *writer)
{
    struct fault fault;
    enum status status = chains_finish(writer->chains, &fault);
    if (status != STATUS_OK) {
        appender_roll_back(&writer->appender);
        log_error("cannot write to the database: %s", fault.text);
    }
    checkpoints_after_write(&writer->checkpoints, writer->lanes, status != STATUS_OK);
    return status;
}

enum status writer_commit(struct writer *writer, struct store_batch *batch)
{
    uint64_t started = uv_hrtime();
    begin(writer);
    appender_add(&writer->appender, batch->entries, batch->entry_count);
    records_change(&writer->db, batch->changes, batch->change_count);
    audit_trail_add(&writer->db, batch->audits, batch->audit_count);
    enum status status = finish(writer);
    if (status == STATUS_OK)
        durations_add(&writer->statistics.commits, (uv_hrtime() - started) / 1000);
    else
        writer->statistics.failed_commits++;
    if (status == STATUS_OK && writer->failing)
        log_info("the database takes writes again");
    writer->failing = status != STATUS_OK;
    return status;
}

enum status writer_retain(struct writer *writer, struct retention_step *step)
{
    begin(writer);
    prune_expired(&writer->db, writer->chains, step);
    return finish(writer);
}

enum status writer_remove(struct writer *writer, struct removal *removal)
{
    begin(writer);
    prune_units(&writer->db, writer->chains, removal);
    enum status status = finish(writer);
    return status == STATUS_OK && removal->count ? STATUS_PENDING : status;
}

/* Returns whether the log still holds either of the two. */
static bool visit_newest(struct row_reader *reader, const struct chain *chain,
                         void (*visit)(void *arg, const struct log_entry *entry), void *arg)
{
    int64_t seqs[] = {MIN_OF(chain->newest_seq, chain->newest_fix_seq),
                      MAX_OF(chain->newest_seq, chain->newest_fix_seq)};
    struct log_entry entry;
    bool held = false;
    for (size_t i = seqs[0] == seqs[1]; i < COUNT_OF(seqs); i++) {
        if (rows_find_entry(reader, seqs[i], &entry)) {
            visit(arg, &entry);
            held = true;
        }
    }
    return held;
}

enum status writer_restore_units(struct writer *writer,
                                 void (*visit)(void *arg, const struct log_entry *entry), void *arg,
                                 struct fault *fault)
{
    struct arena arena = {0};
    struct row_reader reader;
    uint32_t *lost = NULL;
    size_t lost_count = 0, lost_capacity = 0;
    db_begin_read(&writer->db);
    for (uint32_t unit = 0; unit < chains_unit_bound(writer->chains); unit++) {
        const struct chain *chain = chains_find(writer->chains, unit);
        if (unit % UNITS_PER_READER == 0) {
            arena_reset(&arena);
            reader = (struct row_reader){&writer->db, &arena};
        }
        if (chain && !visit_newest(&reader, chain, visit, arg)) {
            lost = mem_grow(lost, &lost_capacity, lost_count + 1, sizeof *lost);
            lost[lost_count++] = unit;
        }
    }
    enum status status = writer_end_restore(writer, fault);

    /* Core will give these numbers to others, who must not inherit a history. */
    struct removal removal = {lost, lost_count};
    while (status == STATUS_OK && removal.count) {
        if (writer_remove(writer, &removal) == STATUS_FAILED)
            status = fault_set(fault, STATUS_FAILED, NULL, "%s", writer->db.fault.text);
    }
    free(lost);
    arena_free(&arena);
    return status;
}

enum status writer_measure(struct writer *writer, struct store_statistics *statistics)
{
    struct db *db = &writer->db;
    *statistics = writer->statistics;
    sqlite3_stmt *row = db_first(db, db_all(db, SQL_FILE_SIZE));
    if (row) {
        statistics->file_bytes = sqlite3_column_int64(row, 0);
        statistics->used_bytes = sqlite3_column_int64(row, 1);
    }
    row = db_first(db, db_all(db, SQL_OLDEST_ENTRIES));
    if (row) {
        statistics->oldest_seq = sqlite3_column_int64(row, 0);
        statistics->oldest_logged_at = sqlite3_column_int64(row, 1);
    }
    struct stat journal;
    if (stat(sqlite3_filename_wal(sqlite3_db_filename(db->handle, "main")), &journal) == 0)
        statistics->journal_bytes = journal.st_size;
    return db_finish(db, NULL);
}
