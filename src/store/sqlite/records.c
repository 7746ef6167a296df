#include "store/sqlite/records.h"

#include "base/schema_json.h"

#include <jansson.h>

void records_parse(struct db *db, sqlite3_stmt *row, int column, const struct schema *schema,
                   const char *name, void *object, struct arena *arena)
{
    const char *text = (const char *)sqlite3_column_text(row, column);
    if (!text)
        return;
    struct fault fault;
    struct validation validation = {.arena = arena, .limits = &default_limits, .fault = &fault};
    json_t *json = json_loads(text, 0, NULL);
    /* Without the hint of db_damaged: a salvage keeps any record that is JSON. */
    if (schema_read(schema, json, object, &validation) != STATUS_OK && !db->failed) {
        db_fail(db, "the file is damaged: in %s, %s %s", name,
                *fault.field ? fault.field : "a value", fault.text);
        db->damaged = true;
    }
    json_decref(json);
}

void records_change(struct db *db, const struct record_change *changes, size_t count)
{
    struct buf json = {0};
    for (size_t i = 0; i < count; i++) {
        const struct record_change *change = &changes[i];
        json.length = 0;
        schema_write(&json, NULL, change->schema, change->record);
        const char *value = buf_text(&json);
        db_run(db, change->record ? SQL_PUT_RECORD : SQL_DROP_RECORD, DB_TEXT(change->collection),
               DB_TEXT(change->key), DB_TEXT(value));
    }
    buf_free(&json);
}

void records_visit(struct db *db, const char *collection, const struct schema *schema,
                   void (*visit)(void *arg, const char *key, const void *record), void *arg)
{
    struct arena arena = {0};
    sqlite3_stmt *rows = db_query(db, SQL_RECORDS, DB_TEXT(collection));
    while (db_next(db, rows)) {
        arena_reset(&arena);
        void *record = arena_alloc(&arena, schema->size);
        records_parse(db, rows, 1, schema, collection, record, &arena);
        if (!db->failed)
            visit(arg, db_text(rows, 0, &arena), record);
    }
    arena_free(&arena);
}
