/* Writes, searches and trims the tables `audit` and `audit_targets`. */
#pragma once

#include "store/audit_entry.h"
#include "store/sqlite/db.h"

void audit_trail_add(struct db *db, const struct audit_entry *entries, size_t count);
void audit_trail_read(struct db *db, const struct audit_query *query, struct audit_page *page);

/* Drops a few of the entries made before `time`. Returns whether more are left to drop. */
bool audit_trail_trim(struct db *db, time_ms time);
