/*
 * The log's index. Each entry points back to its unit's previous one. A short run of them is open,
 * and known only here, until it is closed into the table `runs`. A sweep goes round the units as
 * the log grows, closing runs and saving each unit's state, so the index is written in key order
 * and a start replays one round at most. A round is an era.
 *
 * Only the writer changes chains, between chains_begin and chains_finish.
 */
#pragma once

#include "store/sqlite/rows.h"

struct run {
    int64_t profile, last_seq;
    time_ms min_time, max_time;
};

struct chain {
    struct run run; /* its last, open or not; its profile is 0 for a unit that is unknown */
    int64_t newest_seq, newest_fix_seq;
    uint64_t profile_digest; /* 0 until it is first needed */
    uint8_t open_length;
    bool unsaved;
};

struct chains;

/* Replays what the sweep had not saved. On failure, which is left in `db`, free the result. */
struct chains *chains_load(struct db *db) NEVER_NULL;
void chains_free(struct chains *chains);

/* Another thread may look only while it holds the lock, and then sees what is committed. */
void chains_lock(struct chains *chains);
void chains_unlock(struct chains *chains);

/* NULL for a unit that is unknown. All units are below chains_unit_bound. */
const struct chain *chains_find(const struct chains *chains, uint32_t unit);
uint32_t chains_unit_bound(const struct chains *chains);
int64_t chains_era(const struct chains *chains);
int64_t chains_last_seq(const struct chains *chains);

/* A write transaction. If it fails, the chains are put back as they were. */
void chains_begin(struct chains *chains);
enum status chains_finish(struct chains *chains, struct fault *fault);

/* Makes each unit's next entry read its profile again. Within a transaction. */
void chains_forget_digests(struct chains *chains);

/* Counts a seq as used, whether or not it gets a row. */
void chains_advance(struct chains *chains, int64_t seq);

/* Closes the unit's run and ends its profile, ahead of an entry with another. */
void chains_end_profile(struct chains *chains, uint32_t unit);

/* Adds the step to its unit's chain, and sets its `previous_seq` and `in_order`. */
void chains_extend(struct chains *chains, struct chain_step *step, uint64_t profile_digest);

/* Moves the sweep on, in step with the entries added since the last call. */
void chains_sweep(struct chains *chains);
void chains_close_run(struct chains *chains, uint32_t unit);

/* Forgets a unit, with its profiles, once its entries are gone. */
void chains_remove(struct chains *chains, uint32_t unit);
