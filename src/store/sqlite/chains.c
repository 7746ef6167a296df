#include "store/sqlite/chains.h"

#include <pthread.h>
#include <string.h>

enum {
    SLICE_UNITS = 256, /* part of the file's format */
    /* Eight entries a unit in each era: more would slow the start, and fewer swell the index. */
    ENTRIES_PER_SLICE = 8 * SLICE_UNITS,
    MIN_SLICES_PER_ERA = 8,
    MAX_RUN_LENGTH = 64,
};

struct slice {
    struct chain chains[SLICE_UNITS];
    int64_t swept_seq; /* the table `units` reflects the log up to here; -1 before it has a row */
};

struct progress {
    int64_t last_seq, era;
    size_t next_slice;
    size_t unswept; /* entries added since the sweep last moved */
};

struct undo {
    void *place;
    size_t size;
    char bytes[sizeof(struct chain)];
};

struct chains {
    struct db *db;
    pthread_mutex_t lock;
    struct slice **slices;
    size_t slice_count, slice_capacity;
    struct progress progress, committed;
    struct undo *undos;
    size_t undo_count, undo_capacity;
};

static void save_for_undo(struct chains *chains, void *place, size_t size)
{
    chains->undos = mem_grow(chains->undos, &chains->undo_capacity, chains->undo_count + 1,
                             sizeof *chains->undos);
    struct undo *undo = &chains->undos[chains->undo_count++];
    undo->place = place;
    undo->size = size;
    memcpy(undo->bytes, place, size);
}

static struct slice *slice_of(struct chains *chains, uint32_t unit)
{
    size_t index = unit / SLICE_UNITS;
    if (index >= chains->slice_count) {
        chains->slice_count = index + 1;
        chains->slices = mem_grow(chains->slices, &chains->slice_capacity, chains->slice_count,
                                  sizeof *chains->slices);
    }
    if (!chains->slices[index]) {
        chains->slices[index] = mem_alloc(sizeof(struct slice));
        chains->slices[index]->swept_seq = -1;
    }
    return chains->slices[index];
}

static struct chain *chain_of(struct chains *chains, uint32_t unit)
{
    return &slice_of(chains, unit)->chains[unit % SLICE_UNITS];
}

static struct chain *edit(struct chains *chains, uint32_t unit)
{
    struct chain *chain = chain_of(chains, unit);
    save_for_undo(chains, chain, sizeof *chain);
    return chain;
}

static void widen(struct run *run, const struct run *by)
{
    run->last_seq = MAX_OF(run->last_seq, by->last_seq);
    run->min_time = MIN_OF(run->min_time, by->min_time);
    run->max_time = MAX_OF(run->max_time, by->max_time);
}

static void apply(struct chain *chain, const struct chain_step *step)
{
    struct run single = {step->profile, step->seq, step->time, step->time};
    if (step->previous_seq && chain->open_length) {
        widen(&chain->run, &single);
        chain->open_length++;
    } else {
        chain->run = single;
        chain->open_length = 1;
    }
    if (step->is_report && step->traits & TRAIT_NEWEST)
        chain->newest_seq = step->seq;
    if (step->is_report && step->traits & TRAIT_NEWEST_FIX)
        chain->newest_fix_seq = step->seq;
    chain->unsaved = true;
}

/* Loads what the sweep has saved. Returns the seq after which the log must be replayed. */
static int64_t load_saved(struct chains *chains)
{
    struct db *db = chains->db;
    sqlite3_stmt *rows = db_all(db, SQL_UNITS);
    while (db_next(db, rows)) {
        *chain_of(chains, (uint32_t)sqlite3_column_int64(rows, 0)) = (struct chain){
            .run.profile = sqlite3_column_int64(rows, 1),
            .run.last_seq = sqlite3_column_int64(rows, 2),
            .newest_seq = sqlite3_column_int64(rows, 3),
            .newest_fix_seq = sqlite3_column_int64(rows, 4),
        };
    }
    int64_t oldest = INT64_MAX;
    rows = db_all(db, SQL_SLICES);
    while (db_next(db, rows)) {
        struct slice *slice = slice_of(chains, (uint32_t)sqlite3_column_int(rows, 0) * SLICE_UNITS);
        slice->swept_seq = sqlite3_column_int64(rows, 1);
        oldest = MIN_OF(oldest, slice->swept_seq);
    }
    return oldest;
}

struct chains *chains_load(struct db *db)
{
    struct chains *chains = mem_alloc(sizeof *chains);
    chains->db = db;
    pthread_mutex_init(&chains->lock, NULL);
    chains->progress.last_seq = db_number(db, SQL_LAST_SEQ);
    /* The first entry moves the sweep, or a daemon that is often restarted might never move it. */
    chains->progress.unswept = ENTRIES_PER_SLICE - 1;
    sqlite3_stmt *rows = db_all(db, SQL_SWEEP);
    if (db_next(db, rows)) {
        chains->progress.era = sqlite3_column_int64(rows, 0);
        chains->progress.next_slice = (size_t)sqlite3_column_int64(rows, 1);
    }
    int64_t saved_seq = load_saved(chains);
    rows = db_query(db, SQL_STEPS_AFTER, DB_INT(saved_seq));
    while (db_next(db, rows)) {
        if (row_seq(rows) <= slice_of(chains, row_unit(rows))->swept_seq)
            continue;
        struct chain_step step = chain_step_of_row(rows);
        apply(chain_of(chains, step.unit), &step);
    }
    return chains;
}

void chains_free(struct chains *chains)
{
    if (!chains)
        return;
    for (size_t i = 0; i < chains->slice_count; i++)
        free(chains->slices[i]);
    free(chains->slices);
    free(chains->undos);
    pthread_mutex_destroy(&chains->lock);
    free(chains);
}

void chains_lock(struct chains *chains)
{
    pthread_mutex_lock(&chains->lock);
}

void chains_unlock(struct chains *chains)
{
    pthread_mutex_unlock(&chains->lock);
}

const struct chain *chains_find(const struct chains *chains, uint32_t unit)
{
    size_t index = unit / SLICE_UNITS;
    if (index >= chains->slice_count || !chains->slices[index])
        return NULL;
    const struct chain *chain = &chains->slices[index]->chains[unit % SLICE_UNITS];
    return chain->run.profile ? chain : NULL;
}

uint32_t chains_unit_bound(const struct chains *chains)
{
    return (uint32_t)chains->slice_count * SLICE_UNITS;
}

int64_t chains_era(const struct chains *chains)
{
    return chains->progress.era;
}

int64_t chains_last_seq(const struct chains *chains)
{
    return chains->progress.last_seq;
}

void chains_begin(struct chains *chains)
{
    chains_lock(chains);
    chains->committed = chains->progress;
    chains->undo_count = 0;
    db_begin_write(chains->db);
}

enum status chains_finish(struct chains *chains, struct fault *fault)
{
    enum status status = db_finish(chains->db, fault);
    if (status != STATUS_OK) {
        chains->progress = chains->committed;
        while (chains->undo_count) {
            const struct undo *undo = &chains->undos[--chains->undo_count];
            memcpy(undo->place, undo->bytes, undo->size);
        }
    }
    chains_unlock(chains);
    return status;
}

void chains_forget_digests(struct chains *chains)
{
    for (size_t i = 0; i < chains->slice_count; i++) {
        for (size_t k = 0; chains->slices[i] && k < SLICE_UNITS; k++)
            chains->slices[i]->chains[k].profile_digest = 0;
    }
}

void chains_advance(struct chains *chains, int64_t seq)
{
    if (seq <= chains->progress.last_seq)
        db_fail(chains->db, "an entry's seq does not rise");
    chains->progress.last_seq = seq;
    chains->progress.unswept++;
}

static void index_run(struct chains *chains, uint32_t unit, const struct run *run)
{
    db_run(chains->db, SQL_ADD_RUN, DB_INT(chains->progress.era), DB_INT(unit),
           DB_INT(run->last_seq), DB_INT(run->profile), DB_INT(run->min_time),
           DB_INT(run->max_time));
}

static void widen_era(struct chains *chains, const struct run *by)
{
    db_run(chains->db, SQL_WIDEN_ERA, DB_INT(chains->progress.era), DB_INT(by->last_seq),
           DB_INT(by->min_time), DB_INT(by->max_time));
}

static void mark_swept(struct chains *chains, uint32_t unit, int64_t seq)
{
    struct slice *slice = slice_of(chains, unit);
    save_for_undo(chains, &slice->swept_seq, sizeof slice->swept_seq);
    slice->swept_seq = seq;
    db_run(chains->db, SQL_PUT_SLICE, DB_INT(unit / SLICE_UNITS), DB_INT(seq));
}

static void save_slice(struct chains *chains, size_t index)
{
    struct run closed = {.min_time = INT64_MAX, .max_time = INT64_MIN};
    uint32_t first = (uint32_t)index * SLICE_UNITS;
    for (uint32_t unit = first; unit - first < SLICE_UNITS; unit++) {
        if (!chain_of(chains, unit)->unsaved)
            continue;
        struct chain *chain = edit(chains, unit);
        if (chain->open_length) {
            index_run(chains, unit, &chain->run);
            widen(&closed, &chain->run);
        }
        db_run(chains->db, SQL_PUT_UNIT, DB_INT(unit), DB_INT(chain->run.profile),
               DB_INT(chain->run.last_seq), DB_INT(chain->newest_seq),
               DB_INT(chain->newest_fix_seq));
        chain->open_length = 0;
        chain->unsaved = false;
    }
    if (closed.last_seq)
        widen_era(chains, &closed);
    mark_swept(chains, first, chains->progress.last_seq);
}

/* A new entry must follow: its lack of a back pointer tells a replay that the run was closed. */
static void close_before_entry(struct chains *chains, uint32_t unit, struct chain *chain)
{
    if (!chain->open_length)
        return;
    index_run(chains, unit, &chain->run);
    widen_era(chains, &chain->run);
    chain->open_length = 0;
}

void chains_end_profile(struct chains *chains, uint32_t unit)
{
    struct chain *chain = edit(chains, unit);
    close_before_entry(chains, unit, chain);
    db_run(chains->db, SQL_END_PROFILE, DB_INT(chains->progress.era), DB_INT(chain->run.last_seq),
           DB_INT(chain->run.profile));
}

void chains_extend(struct chains *chains, struct chain_step *step, uint64_t profile_digest)
{
    if (slice_of(chains, step->unit)->swept_seq < 0)
        mark_swept(chains, step->unit, step->seq - 1);
    struct chain *chain = edit(chains, step->unit);
    if (chain->open_length >= MAX_RUN_LENGTH)
        close_before_entry(chains, step->unit, chain);
    step->previous_seq = chain->open_length ? chain->run.last_seq : 0;
    step->in_order = !chain->open_length || step->time >= chain->run.max_time;
    chain->profile_digest = profile_digest;
    apply(chain, step);
}

void chains_sweep(struct chains *chains)
{
    struct progress *progress = &chains->progress;
    for (; progress->unswept >= ENTRIES_PER_SLICE; progress->unswept -= ENTRIES_PER_SLICE) {
        size_t index = progress->next_slice++;
        if (index < chains->slice_count && chains->slices[index])
            save_slice(chains, index);
        if (progress->next_slice >= MAX_OF(chains->slice_count, (size_t)MIN_SLICES_PER_ERA)) {
            progress->next_slice = 0;
            progress->era++;
        }
        db_run(chains->db, SQL_SET_SWEEP, DB_INT(progress->era), DB_INT(progress->next_slice));
    }
}

void chains_close_run(struct chains *chains, uint32_t unit)
{
    if (chain_of(chains, unit)->open_length)
        save_slice(chains, unit / SLICE_UNITS);
}

void chains_remove(struct chains *chains, uint32_t unit)
{
    *edit(chains, unit) = (struct chain){0};
    db_run(chains->db, SQL_DROP_UNIT, DB_INT(unit));
    db_run(chains->db, SQL_DROP_UNIT_PROFILES, DB_INT(unit));
}
