#include "store/sqlite/search.h"

#include "store/duplicates.h"

#include <time.h>

/* An export rests no longer than this, so that it still ends when the processors are saturated. */
enum { LONGEST_REST_NS = 2000000 };

/* Rows read between checks for a waiting checkpoint: a fraction of a millisecond. */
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

/* A run, and the earliest time that is wanted of its unit. */
struct sought_run {
    struct run run;
    time_ms from;
};

struct era {
    int64_t number;
    time_ms min_time, max_time;
};

/* The eras yet to be walked: the rows of a statement, or `kept` once make_way has ended it. */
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
    size_t stretch;                  /* rows read so far */
    int64_t others_ns;               /* the other threads' processor time at the last rest */
    struct source *sources;          /* by unit, then by profile */
    size_t source_count, source_capacity;
    struct eras eras;
    struct sought_run *runs; /* those of one era, or the open ones */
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

static int64_t nanoseconds_of(clockid_t clock)
{
    struct timespec time = {0};
    clock_gettime(clock, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

/*
 * An export sleeps for as long as the daemon's other threads have worked since its last rest. A low
 * priority is not enough: once its thread runs, the kernel lets it finish its turn while reports
 * wait.
 */
static void rest(struct search *search)
{
    const int64_t before = search->others_ns;
    search->others_ns =
        nanoseconds_of(CLOCK_PROCESS_CPUTIME_ID) - nanoseconds_of(CLOCK_THREAD_CPUTIME_ID);
    const int64_t worked = search->others_ns - before;
    if (before && worked > 0)
        nanosleep(&(struct timespec){.tv_nsec = MIN_OF(worked, LONGEST_REST_NS)}, NULL);
}

/* Lets a checkpoint and other threads go first. No statement but the eras' may be open. */
static void make_way(struct search *search)
{
    if (!search->checkpoints || ++search->stretch % ROWS_AT_A_STRETCH)
        return;
    if (search->query->in_bulk)
        rest(search);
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

static bool may_have_hits(const struct search *search, const struct run *run)
{
    return !precedes(highest_of(run), search->low) && run->min_time <= search->high.time;
}

static void walk_run(struct search *search, const struct sought_run *sought)
{
    for (struct chain_step step = {.previous_seq = sought->run.last_seq}; step.previous_seq;) {
        make_way(search);
        if (!chain_step_find(search->db, step.previous_seq, &step))
            return;
        const struct hit hit = {step.time, step.seq};
        if (step.in_order && (precedes(hit, search->low) || hit.time < sought->from))
            return;
        if (step.is_report && hit.time >= sought->from)
            consider(search, hit);
    }
}

static int compare_earliest_first(const void *first, const void *second)
{
    const struct sought_run *a = first, *b = second;
    return compare_ascending(&(struct hit){MAX_OF(a->run.min_time, a->from), a->run.last_seq},
                             &(struct hit){MAX_OF(b->run.min_time, b->from), b->run.last_seq});
}

static int compare_latest_first(const void *first, const void *second)
{
    const struct sought_run *one = first, *other = second;
    const struct hit a = highest_of(&one->run), b = highest_of(&other->run);
    return compare_descending(&a, &b);
}

/* Runs nearest the page's start go first, so that the bounds soon rule out the others. */
static void walk_runs(struct search *search)
{
    if (search->run_count > 1)
        qsort(search->runs, search->run_count, sizeof *search->runs,
              search->query->ascending ? compare_earliest_first : compare_latest_first);
    for (size_t i = 0; i < search->run_count; i++) {
        if (may_have_hits(search, &search->runs[i].run))
            walk_run(search, &search->runs[i]);
    }
    search->run_count = 0;
}

static int compare_sources(const void *first, const void *second)
{
    const struct source *a = first, *b = second;
    if (a->unit != b->unit)
        return a->unit < b->unit ? -1 : 1;
    return (a->profile > b->profile) - (a->profile < b->profile);
}

/* The sources of one unit. It may have thousands, so its runs are read once for them all. */
struct unit_sources {
    const struct source *items;
    size_t count;
    uint32_t unit;
};

/* Moves a zeroed `sources` to the first unit, and any other to the next. False past the last. */
static bool next_unit(const struct search *search, struct unit_sources *sources)
{
    size_t first = sources->items ? (size_t)(sources->items - search->sources) + sources->count : 0;
    if (first == search->source_count)
        return false;
    *sources = (struct unit_sources){&search->sources[first], 1, search->sources[first].unit};
    while (first + sources->count < search->source_count &&
           sources->items[sources->count].unit == sources->unit)
        sources->count++;
    return true;
}

static bool cover_profile(const struct unit_sources *sources, int64_t profile)
{
    return !sources->items[0].profile ||
           bsearch(&(struct source){sources->unit, profile}, sources->items, sources->count,
                   sizeof *sources->items, compare_sources);
}

static bool cover_era(const struct unit_sources *sources, int64_t era)
{
    for (size_t i = 0; i < sources->count; i++) {
        if (era >= sources->items[i].first_era && era <= sources->items[i].last_era)
            return true;
    }
    return false;
}

static void add_run(struct search *search, const struct unit_sources *sources, struct run run)
{
    const struct sought_run sought = {run, history_query_from(search->query, sources->unit)};
    if (run.max_time < sought.from || !may_have_hits(search, &run) ||
        !cover_profile(sources, run.profile))
        return;
    search->runs =
        mem_grow(search->runs, &search->run_capacity, search->run_count + 1, sizeof sought);
    search->runs[search->run_count++] = sought;
}

static void add_closed_runs(struct search *search, const struct unit_sources *sources, int64_t era)
{
    make_way(search);
    sqlite3_stmt *rows = db_query(search->db, SQL_RUNS, DB_INT(era), DB_INT(sources->unit),
                                  DB_INT(search->low.time), DB_INT(search->high.time));
    while (db_next(search->db, rows))
        add_run(search, sources,
                (struct run){sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1),
                             sqlite3_column_int64(rows, 2), sqlite3_column_int64(rows, 3)});
}

static void walk_era(struct search *search, struct era era)
{
    for (struct unit_sources sources = {0}; next_unit(search, &sources);) {
        if (cover_era(&sources, era.number) &&
            era.max_time >= history_query_from(search->query, sources.unit))
            add_closed_runs(search, &sources, era.number);
        if (search->run_count >= MOST_SORTED_RUNS)
            walk_runs(search);
    }
    walk_runs(search);
}

/* Takes the eras nearest the page's start first, and stops at the first outside the bounds. */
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
        walk_era(search, era);
    }
    sqlite3_reset(search->eras.rows);
    search->eras.rows = NULL;
    trim(search);
}

static void add_source(struct search *search, struct source source)
{
    if (history_query_from(search->query, source.unit) == TIME_NEVER)
        return;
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
    if (search.source_count > 1)
        qsort(search.sources, search.source_count, sizeof *search.sources, compare_sources);
    return search;
}

static void copy_open_runs(struct search *search, const struct chains *chains)
{
    search->last_seq = chains_last_seq(chains);
    for (struct unit_sources sources = {0}; next_unit(search, &sources);) {
        const struct chain *chain = chains_find(chains, sources.unit);
        if (chain && chain->open_length)
            add_run(search, &sources, chain->run);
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

bool search_duplicate(struct db *db, const struct chains *chains, const struct log_entry *entry)
{
    struct history_query query = duplicates_query(entry);
    struct arena arena = {0};
    struct log_page page = {&arena};
    struct search search = search_begin(db, &query);
    copy_open_runs(&search, chains);
    search_end(&search, &page);
    bool found = duplicates_found(entry, &page);
    arena_free(&arena);
    return found;
}
