#include "store/sqlite/log_gaps.h"

#include "base/log.h"
#include "store/sqlite/rows.h"

#include <inttypes.h>
#include <stdio.h>

/* A gap is a record: its key is the first seq, padded so that keys sort, and its value the last. */
#define COLLECTION "lost-entries"

void log_gaps_load(struct log_gaps *gaps, struct db *db)
{
    sqlite3_stmt *rows = db_query(db, SQL_RECORDS, DB_TEXT(COLLECTION));
    while (db_next(db, rows)) {
        gaps->items = mem_grow(gaps->items, &gaps->capacity, gaps->count + 1, sizeof *gaps->items);
        gaps->items[gaps->count++] =
            (struct log_gap){sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1)};
    }
}

void log_gaps_save(struct db *db, struct log_gap gap)
{
    char key[24];
    snprintf(key, sizeof key, "%019" PRId64, gap.first_seq);
    db_run(db, SQL_PUT_RECORD, DB_TEXT(COLLECTION), DB_TEXT(key), DB_INT(gap.last_seq));
}

/* Any other failure ends the search too, and stays in `db`. */
static bool is_readable(void *arg, int64_t seq)
{
    struct db *db = arg;
    struct arena arena = {0};
    struct log_page page = {&arena};
    rows_read_entries(db, seq, 1, &page);
    arena_free(&arena);
    return !db_forgive_damage(db) || page.count;
}

/* The page ends before the damage. If that leaves it empty, it tells how far the damage goes. */
static void pass_damage(struct db *db, int64_t after_seq, int64_t last_seq, struct log_page *page)
{
    page->more = true;
    if (page->count)
        return;
    page->lost_through = damage_find_end(after_seq + 2, last_seq, is_readable, db) - 1;
    log_error("the database is damaged: entries %" PRId64 " to %" PRId64
              " cannot be read; " DB_SALVAGE_HINT,
              after_seq + 1, page->lost_through);
}

static void end_at_gap(const struct log_gaps *gaps, int64_t after_seq, struct log_page *page)
{
    size_t next = 0, kept = 0;
    while (next < gaps->count && gaps->items[next].last_seq <= after_seq)
        next++;
    if (next == gaps->count || page->lost_through)
        return;
    while (kept < page->count && page->entries[kept].seq < gaps->items[next].first_seq)
        kept++;
    page->count = kept;
    page->more = true;
    if (!kept)
        page->lost_through = gaps->items[next].last_seq;
}

void log_gaps_read(const struct log_gaps *gaps, struct damage *damage, struct db *db,
                   int64_t after_seq, size_t limit, struct log_page *page)
{
    db_begin_read(db);
    *page = (struct log_page){.arena = page->arena, .first_seq = db_number(db, SQL_FIRST_SEQ)};
    const int64_t last_seq = db_number(db, SQL_LAST_SEQ);
    after_seq = MAX_OF(after_seq, 0);
    if (db->failed || after_seq >= last_seq)
        return;
    rows_read_entries(db, after_seq + 1, MIN_OF(limit, (size_t)(last_seq - after_seq)), page);
    if (page->count && page->entries[page->count - 1].seq > last_seq) {
        page->count--;
        db_damaged(db, "the log is out of order");
    }
    if (db_forgive_damage(db)) {
        damage->found = true;
        pass_damage(db, after_seq, last_seq, page);
    }
    end_at_gap(gaps, after_seq, page);
}
