#include "store/sqlite/search.h"

/* How many of a unit's reports are compared with one that may be a duplicate. */
enum { MAX_COMPARED = 256 };

/* Read between looks at whether a checkpoint is waiting: a fraction of a millisecond. */
enum { ROWS_AT_A_STRETCH = 256 };

/* A unit's reports: all of them, or those of one profile. */
struct source {
    uint32_t unit;
    int64_t profile; /* or 0 */
    int64_t first_era, last_era;
    struct run open; /* zeroed if there is none */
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

/* Keeps the best hits, one more than a page, and narrows from..to to what could still beat them. */
struct search {
    struct db *db;
    const struct history_query *query;
    size_t wanted;
    time_ms from, to;
    int64_t last_seq;
    struct checkpoints *checkpoints; /* NULL for the writer */
    size_t stretch;                  /* rows read since the last look at them */
    struct source *sources;
    size_t source_count, source_capacity;
    struct eras eras;
    struct run *runs; /* of one source in one era */
    size_t run_capacity;
    struct hit *hits;
    size_t hit_count, hit_capacity;
    bool untrimmed;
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

/* A report is hit twice when two sources have it, or its run was closed as the search began. */
static void trim(struct search *search)
{
    if (!search->untrimmed)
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
    search->hit_count = kept;
    search->untrimmed = false;
    if (kept == search->wanted)
        *(ascending ? &search->to : &search->from) = hits[kept - 1].time;
}

static void consider(struct search *search, struct hit hit)
{
    const struct history_query *query = search->query;
    int order = compare_ascending(&hit, &(struct hit){query->after_time, query->after_seq});
    if (hit.time < search->from || hit.time > search->to || hit.seq > search->last_seq ||
        (query->after_seq && (query->ascending ? order <= 0 : order >= 0)))
        return;
    search->hits = mem_grow(search->hits, &search->hit_capacity, search->hit_count + 1, sizeof hit);
    search->hits[search->hit_count++] = hit;
    search->untrimmed = true;
    if (search->hit_count >= 2 * search->wanted)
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
    if (!search->checkpoints || ++search->stretch % ROWS_AT_A_STRETCH ||
        !checkpoints_are_waiting(search->checkpoints))
        return;
    struct eras *eras = &search->eras;
    for (struct era era; step_eras(search, &era);) {
        eras->kept = mem_grow(eras->kept, &eras->capacity, eras->count + 1, sizeof era);
        eras->kept[eras->count++] = era;
    }
    checkpoints_make_way(search->checkpoints, search->db);
}

static void walk_run(struct search *search, const struct source *source, const struct run *run)
{
    if (run->max_time < search->from || run->min_time > search->to ||
        (source->profile && run->profile != source->profile))
        return;
    for (struct link link = {.previous_seq = run->last_seq}; link.previous_seq;) {
        make_way(search);
        if (!link_find(search->db, link.previous_seq, &link) ||
            (link.in_order && link.time < search->from))
            return;
        if (link.is_report)
            consider(search, (struct hit){link.time, link.seq});
    }
}

/* Newest first. Returns how many. */
static size_t read_runs(struct search *search, int64_t era, uint32_t unit)
{
    size_t count = 0;
    make_way(search);
    sqlite3_stmt *rows = db_query(search->db, SQL_RUNS, DB_INT(era), DB_INT(unit));
    while (db_next(search->db, rows)) {
        search->runs = mem_grow(search->runs, &search->run_capacity, count + 1, sizeof(struct run));
        search->runs[count++] =
            (struct run){sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1),
                         sqlite3_column_int64(rows, 2), sqlite3_column_int64(rows, 3)};
    }
    return count;
}

static void walk_era(struct search *search, int64_t era)
{
    for (size_t i = 0; i < search->source_count; i++) {
        const struct source *source = &search->sources[i];
        if (era < source->first_era || era > source->last_era)
            continue;
        const size_t count = read_runs(search, era, source->unit);
        for (size_t k = 0; k < count; k++)
            walk_run(search, source, &search->runs[search->query->ascending ? count - 1 - k : k]);
    }
}

/* Takes the eras with the most promise first, and stops at the first that has none. */
static void walk(struct search *search)
{
    for (size_t i = 0; i < search->source_count; i++)
        walk_run(search, &search->sources[i], &search->sources[i].open);
    search->eras.rows =
        db_query(search->db, search->query->ascending ? SQL_ERAS_ASCENDING : SQL_ERAS_DESCENDING,
                 DB_INT(search->from), DB_INT(search->to));
    for (struct era era; search->source_count && next_era(search, &era);) {
        if (search->hit_count >= search->wanted)
            trim(search);
        if (era.min_time > search->to || era.max_time < search->from)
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
    struct search search = {db, query, MIN_OF(query->limit, (size_t)INT32_MAX) + 1, query->from,
                            query->to};
    if (query->after_seq && query->ascending)
        search.from = MAX_OF(search.from, query->after_time);
    else if (query->after_seq)
        search.to = MIN_OF(search.to, query->after_time);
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
            search->sources[i].open = chain->run;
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
