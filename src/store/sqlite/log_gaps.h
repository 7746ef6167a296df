/* Reading the log in order, past entries that are on a damaged page or that a salvage lost. */
#pragma once

#include "store/sqlite/damage.h"
#include "store/store.h"

/* The stretches of the log that salvages have lost, in order. They never change once loaded. */
struct log_gaps {
    struct log_gap {
        int64_t first_seq, last_seq;
    } * items;
    size_t count, capacity;
};

void log_gaps_load(struct log_gaps *gaps, struct db *db);
void log_gaps_save(struct db *db, struct log_gap gap);

/* As read_log in store.h. Damage that it gets past is noted in `damage`, and is no failure. */
void log_gaps_read(const struct log_gaps *gaps, struct damage *damage, struct db *db,
                   int64_t after_seq, size_t limit, struct log_page *page);
