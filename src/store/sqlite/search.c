#include "store/sqlite/search.h"

#include "store/sqlite/pace.h"

/* How many of a unit's reports are compared with one that may be a duplicate. */
enum { MAX_COMPARED = 256 };

/* Read between looks at whether a checkpoint is waiting: a fraction of a millisecond. */
enum { ROWS_AT_A_STRETCH = 256 };

/* Bounds the memory of a search over a whole fleet. */
enum { MOST_SORTED_RUNS = 65536 };

/* A unit's reports: all of them, or those of one profile. */
struct source {
    uint32_t unit;
    int64_t profile; /* or 0 */
    int64_t first_era, last_era;
};

struct hit {
    time_ms time;
    int64_t seq;
};

struct era {
    int64_t number;
    time_ms min_time, max_time;
};

/* The eras yet to be walked: the rows of a statement, until that has to be put aside. */
struct eras {
    sqlite3_stmt *rows;
    struct era *kept;
    size_t next, count, capacity;
};

/* Keeps the best hits, one more than a page, and narrows its bounds to what could beat them. */
struct search {
    struct db *db;
    const struct history_query *query;
    size_t wanted;
    struct hit low, high; /* both included */
    int64_t last_seq;
    struct checkpoints *checkpoints; /* NULL for the writer */
    size_t stretch;                  /* rows read since the last look at them */
    struct pace pace;
    struct source *sources;
    size_t source_count, source_capacity;
    struct eras eras;
    struct run *runs; /* those of one era, or the open ones */
    size_t run_count, run_capacity;
    struct hit *hits;
    size_t hit_count, hit_capacity;
    size_t trimmed_count; /* so many hits, from the first, are in order */
};

static int compare_ascending(const void *first, const void *second)
{
    const struct hit *a = first, *b = second;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return (a->seq > b->seq) - (a->seq < b->seq);
}

static int compare_descending(const void *a, const void *b)
{
    return -compare_ascending(a, b);
}

static bool precedes(struct hit a, struct hit b)
{
    return compare_ascending(&a, &b) < 0;
}

/* A report is hit twice when two sources have it, or its run was closed as the search began. */
static void trim(struct search *search)
{
    if (search->hit_count == search->trimmed_count)
        return;
    bool ascending = search->query->ascending;
    struct hit *hits = search->hits;
    qsort(hits, search->hit_count, sizeof *hits,
          ascending ? compare_ascending : compare_descending);
    size_t kept = 1;
    for (size_t i = 1; i < search->hit_count && kept < search->wanted; i++) {
        if (hits[i].seq != hits[kept - 1].seq)
            hits[kept++] = hits[i];
    }
    search->hit_count = search->trimmed_count = kept;
    if (kept == search->wanted)
        *(ascending ? &search->high : &search->low) = hits[kept - 1];
}

static void consider(struct search *search, struct hit hit)
{
    if (precedes(hit, search->low) || precedes(search->high, hit) || hit.seq > search->last_seq)
        return;
    search->hits = mem_grow(search->hits, &search->hit_capacity, search->hit_count + 1, sizeof hit);
    search->hits[search->hit_count++] = hit;
    if (search->hit_count >= MAX_OF(search->wanted, search->trimmed_count + search->wanted / 2))
        trim(search);
}

static bool step_eras(struct search *search, struct era *era)
{
    sqlite3_stmt *rows = search->eras.rows;
    if (!rows || !db_next(search->db, rows)) {
        search->eras.rows = NULL;
        return false;
    }
    *era = (struct era){sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1),
                        sqlite3_column_int64(rows, 2)};
    return true;
}

static bool next_era(struct search *search, struct era *era)
{
    struct eras *eras = &search->eras;
    if (eras->next == eras->count)
        return step_eras(search, era);
    *era = eras->kept[eras->next++];
    return true;
}

/* Call it before reading a row by its key, while no statement but that of the eras is open. */
static void make_way(struct search *search)
{
    if (!search->checkpoints || ++search->stretch % ROWS_AT_A_STRETCH)
        return;
    if (search->query->in_bulk)
        pace_rest(&search->pace);
    if (!checkpoints_are_waiting(search->checkpoints))
        return;
    struct eras *eras = &search->eras;
    for (struct era era; step_eras(search, &era);) {
        eras->kept = mem_grow(eras->kept, &eras->capacity, eras->count + 1, sizeof era);
        eras->kept[eras->count++] = era;
    }
    checkpoints_make_way(search->checkpoints, search->db);
}

static struct hit highest_of(const struct run *run)
{
    return (struct hit){run->max_time, run->last_seq};
}

static bool has_promise(const struct search *search, const struct run *run)
{
    return !precedes(highest_of(run), search->low) && run->min_time <= search->high.time;
}

static void walk_run(struct search *search, const struct run *run)
{
    for (struct link link = {.previous_seq = run->last_seq}; link.previous_seq;) {
        make_way(search);
        if (!link_find(search->db, link.previous_seq, &link))
            return;
        const struct hit hit = {link.time, link.seq};
        if (link.in_order && precedes(hit, search->low))
            return;
        if (link.is_report)
            consider(search, hit);
    }
}

static int compare_earliest_first(const void *first, const void *second)
{
    const struct run *a = first, *b = second;
    return compare_ascending(&(struct hit){a->min_time, a->last_seq},
                             &(struct hit){b->min_time, b->last_seq});
}

static int compare_latest_first(const void *first, const void *second)
{
    const struct hit a = highest_of(first), b = highest_of(second);
    return compare_descending(&a, &b);
}

/* Those with the most promise go first, so that the bounds soon rule out the others. */
static void walk_runs(struct search *search)
{
    if (search->run_count > 1)
        qsort(search->runs, search->run_count, sizeof *search->runs,
              search->query->ascending ? compare_earliest_first : compare_latest_first);
    for (size_t i = 0; i < search->run_count; i++) {
        if (has_promise(search, &search->runs[i]))
            walk_run(search, &search->runs[i]);
    }
    search->run_count = 0;
}

static void add_run(struct search *search, const struct source *source, struct run run)
{
    if (!has_promise(search, &run) || (source->profile && run.profile != source->profile))
        return;
    search->runs = mem_grow(search->runs, &search->run_capacity, search->run_count + 1, sizeof run);
    search->runs[search->run_count++] = run;
}

static void add_closed_runs(struct search *search, const struct source *source, int64_t era)
{
    make_way(search);
    sqlite3_stmt *rows = db_query(search->db, SQL_RUNS, DB_INT(era), DB_INT(source->unit),
                                  DB_INT(search->low.time), DB_INT(search->high.time));
    while (db_next(search->db, rows))
        add_run(search, source,
                (struct run){sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1),
                             sqlite3_column_int64(rows, 2), sqlite3_column_int64(rows, 3)});
}

static void walk_era(struct search *search, int64_t era)
{
    for (size_t i = 0; i < search->source_count; i++) {
        const struct source *source = &search->sources[i];
        if (era >= source->first_era && era <= source->last_era)
            add_closed_runs(search, source, era);
        if (search->run_count >= MOST_SORTED_RUNS)
            walk_runs(search);
    }
    walk_runs(search);
}

/* Takes the eras with the most promise first, and stops at the first that has none. */
static void walk(struct search *search)
{
    walk_runs(search);
    search->eras.rows =
        db_query(search->db, search->query->ascending ? SQL_ERAS_ASCENDING : SQL_ERAS_DESCENDING,
                 DB_INT(search->low.time), DB_INT(search->high.time));
    for (struct era era; search->source_count && next_era(search, &era);) {
        if (search->hit_count >= search->wanted)
            trim(search);
        if (era.min_time > search->high.time || era.max_time < search->low.time)
            break;
        walk_era(search, era.number);
    }
    sqlite3_reset(search->eras.rows);
    search->eras.rows = NULL;
    trim(search);
}

static void add_source(struct search *search, struct source source)
{
    search->sources = mem_grow(search->sources, &search->source_capacity, search->source_count + 1,
                               sizeof source);
    search->sources[search->source_count++] = source;
}

static void add_profiles(struct search *search, enum statement statement, struct strings texts)
{
    STRINGS_FOR_EACH (text, texts) {
        sqlite3_stmt *rows = db_query(search->db, statement, DB_TEXT(text));
        while (db_next(search->db, rows)) {
            int64_t last_era = sqlite3_column_int64(rows, 3);
            add_source(search, (struct source){
                                   .unit = (uint32_t)sqlite3_column_int64(rows, 0),
                                   .profile = sqlite3_column_int64(rows, 1),
                                   .first_era = sqlite3_column_int64(rows, 2),
                                   .last_era = last_era ? last_era : INT64_MAX,
                               });
        }
    }
}

static struct search search_begin(struct db *db, const struct history_query *query)
{
    struct search search = {db, query, MIN_OF(query->limit, (size_t)INT32_MAX) + 1,
                            .low = {query->from, 0}, .high = {query->to, INT64_MAX}};
    const struct hit after = {query->after_time, query->after_seq};
    if (after.seq && query->ascending && !precedes(after, search.low))
        search.low = (struct hit){after.time, MIN_OF(after.seq, INT64_MAX - 1) + 1};
    else if (after.seq && !query->ascending && !precedes(search.high, after))
        search.high = (struct hit){after.time, after.seq - 1};
    for (size_t i = 0; i < query->unit_count; i++)
        add_source(&search, (struct source){.unit = query->units[i], .last_era = INT64_MAX});
    add_profiles(&search, SQL_PROFILES_BY_LABEL, query->labels);
    add_profiles(&search, SQL_PROFILES_BY_ALIAS, query->aliases);
    return search;
}

static void copy_open_runs(struct search *search, const struct chains *chains)
{
    search->last_seq = chains_last_seq(chains);
    for (size_t i = 0; i < search->source_count; i++) {
        const struct chain *chain = chains_find(chains, search->sources[i].unit);
        if (chain && chain->open_length)
            add_run(search, &search->sources[i], chain->run);
    }
}

static void search_end(struct search *search, struct log_page *page)
{
    walk(search);
    size_t count = MIN_OF(search->hit_count, search->wanted - 1);
    struct row_reader reader = {search->db, page->arena};
    *page = (struct log_page){
        .arena = page->arena,
        .entries = arena_alloc(page->arena, count * sizeof *page->entries),
        .more = search->hit_count > count,
    };
    for (size_t i = 0; i < count; i++) {
        make_way(search);
        page->count += rows_find_entry(&reader, search->hits[i].seq, &page->entries[page->count]);
    }
    free(search->sources);
    free(search->eras.kept);
    free(search->runs);
    free(search->hits);
}

void search_history(struct db *db, struct chains *chains, struct checkpoints *checkpoints,
                    const struct history_query *query, struct log_page *page)
{
    struct search search = search_begin(db, query);
    search.checkpoints = checkpoints;
    /* The snapshot is taken second, so that a run is open in the copy or closed in the snapshot. */
    chains_lock(chains);
    copy_open_runs(&search, chains);
    chains_unlock(chains);
    db_begin_read(db);
    search_end(&search, page);
}

static bool is_alike(const struct location *a, const struct location *b)
{
    if (a->measured_at != b->measured_at || a->emergency != b->emergency)
        return false;
    if (a->position && b->position)
        return rows_same_point(a->position->point, b->position->point);
    return !a->position && !b->position && text_equals(a->network.ecgi, b->network.ecgi) &&
           text_equals(a->network.ncgi, b->network.ncgi);
}

bool search_duplicate(struct db *db, const struct chains *chains, const struct log_entry *entry)
{
    /* A report from a wrong clock is ordered by its receipt, and so was its twin: look back. */
    bool by_receipt = entry->ordered_at != entry->location.measured_at;
    struct history_query query = {
        .units = &entry->unit,
        .unit_count = 1,
        .from = by_receipt ? INT64_MIN : entry->ordered_at,
        .to = entry->ordered_at,
        .limit = MAX_COMPARED,
    };
    struct arena arena = {0};
    struct log_page page = {&arena};
    struct search search = search_begin(db, &query);
    copy_open_runs(&search, chains);
    search_end(&search, &page);
    bool found = false;
    for (size_t i = 0; i < page.count && !found; i++)
        found = is_alike(&page.entries[i].location, &entry->location);
    arena_free(&arena);
    return found;
}
