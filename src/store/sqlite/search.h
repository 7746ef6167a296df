/* Answers a history_query from the index of chains.h, reading only the runs that may match. */
#pragma once

#include "store/sqlite/chains.h"
#include "store/sqlite/checkpoints.h"

/*
 * For a reader: takes the chains' lock for a moment, then begins a transaction. It finds nothing
 * that was added after that moment, however often it has to make way for checkpoints.
 */
void search_history(struct db *db, struct chains *chains, struct checkpoints *checkpoints,
                    const struct history_query *query, struct log_page *page);

/* For the writer, within its transaction: applies the rule of store/duplicates.h. */
bool search_duplicate(struct db *db, const struct chains *chains, const struct log_entry *entry);
