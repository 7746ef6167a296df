/* The table `records`, which holds core's collections as JSON, by their schemas. */
#pragma once

#include "store/sqlite/db.h"
#include "store/store.h"

/* Fills the members of `object` that the JSON in `column` has. `name` is for the error. */
void records_parse(struct db *db, sqlite3_stmt *row, int column, const struct schema *schema,
                   const char *name, void *object, struct arena *arena);

void records_change(struct db *db, const struct record_change *changes, size_t count);
void records_visit(struct db *db, const char *collection, const struct schema *schema,
                   void (*visit)(void *arg, const char *key, const void *record), void *arg);
