/* Finding reports through the chains. */
#pragma once

#include "store/sqlite/chains.h"
#include "store/sqlite/checkpoints.h"

/*
 * For a reader: takes the chains' lock for a moment, then begins a transaction. It finds nothing
 * that was added after that moment, however often it has to make way for checkpoints.
 */
void search_history(struct db *db, struct chains *chains, struct checkpoints *checkpoints,
                    const struct history_query *query, struct log_page *page);

/* For the writer, within its transaction: does the unit have a report just like this one? */
bool search_duplicate(struct db *db, const struct chains *chains, const struct log_entry *entry);
