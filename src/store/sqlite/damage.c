#include "store/sqlite/damage.h"

#include "base/log.h"

#include <string.h>

/* So many keys are tried one by one, and each further so many with a longer stride. */
enum { KEYS_PER_STRIDE = 1024 };

/* The names belong to the file's format. */
static const struct {
    enum file_part part;
    const char *name;
} part_names[] = {
    {PART_INDEX, "runs and eras"},     {PART_UNITS, "units and slices"},
    {PART_PROFILES, "profiles"},       {PART_PROFILE_ENDS, "ends of profiles"},
    {PART_ALIASES, "profile_aliases"}, {PART_CAUSES, "causes"},
    {PART_RECORDS, "records"},         {PART_AUDIT, "audit tables"},
};

static const struct {
    enum statement statement;
    enum file_part part;
    const char *deferred_as; /* NULL if a salvage rebuilds it */
} writes[] = {
    {SQL_ADD_RUN, PART_INDEX},
    {SQL_WIDEN_ERA, PART_INDEX},
    {SQL_PUT_UNIT, PART_UNITS},
    {SQL_PUT_SLICE, PART_UNITS},
    {SQL_ADD_PROFILE, PART_PROFILES, "add profile"},
    {SQL_END_PROFILE, PART_PROFILE_ENDS},
    {SQL_ADD_PROFILE_ALIAS, PART_ALIASES},
    {SQL_ADD_CAUSE, PART_CAUSES, "add cause"},
    {SQL_PUT_RECORD, PART_RECORDS, "put record"},
    {SQL_DROP_RECORD, PART_RECORDS, "drop record"},
    {SQL_ADD_AUDIT, PART_AUDIT, "add audit"},
};

static const enum statement dispensable[] = {
    /* Without it a unit gets a new profile. */
    SQL_PROFILE,
    /* Without these a report is not taken for a duplicate. */
    SQL_ERAS_DESCENDING, SQL_RUNS, SQL_STEP, SQL_ENTRY, SQL_CAUSE, SQL_DEFERRED_PROFILE,
    /* Without one of these, retention still does the rest of its work. */
    SQL_DROP_OLD_PROFILES, SQL_DROP_OLD_CAUSES, SQL_FIRST_ERA, SQL_DROP_ERA_RUNS, SQL_DROP_ERA,
    SQL_OLDEST_AUDITS, SQL_DROP_AUDITS, SQL_OLDEST_ENTRIES};

static const char spare_tables[] =
    "CREATE TABLE IF NOT EXISTS damaged_parts (name TEXT);"
    "CREATE TABLE IF NOT EXISTS deferred_writes (name TEXT, v1, v2, v3, v4, v5, v6, v7, v8, v9);"
    "CREATE INDEX IF NOT EXISTS deferred_profiles ON deferred_writes (v1) "
    "WHERE name = 'add profile'";

void damage_require(const struct damage *damage, struct db *db, unsigned parts)
{
    for (size_t i = 0; i < COUNT_OF(part_names); i++) {
        if (damage->set_aside & parts & part_names[i].part)
            db_damaged(db, "its %s could not be kept up to date", part_names[i].name);
    }
}

static void divert_writes(const struct damage *damage, struct db *db)
{
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        if (damage->set_aside & writes[i].part)
            db->detours[writes[i].statement] =
                (struct db_detour){!writes[i].deferred_as, writes[i].deferred_as};
    }
}

void damage_load(struct damage *damage, struct db *db)
{
    if (!db_has_table(db, "damaged_parts"))
        return;
    for (size_t i = 0; i < COUNT_OF(part_names); i++) {
        if (db_row(db, SQL_DAMAGED_PART, DB_TEXT(part_names[i].name)))
            damage->on_disk |= part_names[i].part;
    }
    damage->set_aside = damage->on_disk;
    damage->found = true;
    divert_writes(damage, db);
    log_error("the database is damaged; " DB_SALVAGE_HINT);
}

bool damage_avoid(struct damage *damage, struct db *db)
{
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        if (db_failed_in(db, writes[i].statement) && !(damage->set_aside & writes[i].part)) {
            damage->set_aside |= writes[i].part;
            divert_writes(damage, db);
            return true;
        }
    }
    for (size_t i = 0; i < COUNT_OF(dispensable); i++) {
        if (db_failed_in(db, dispensable[i]) && !db->detours[dispensable[i]].skipped) {
            db->detours[dispensable[i]].skipped = true;
            return true;
        }
    }
    return false;
}

void damage_record(const struct damage *damage, struct db *db)
{
    const unsigned added = damage->set_aside & ~damage->on_disk;
    if (!added)
        return;
    db_script(db, spare_tables);
    for (size_t i = 0; i < COUNT_OF(part_names); i++) {
        if (added & part_names[i].part)
            db_run(db, SQL_ADD_DAMAGED_PART, DB_TEXT(part_names[i].name));
    }
}

void damage_settle(struct damage *damage, struct db *db, bool committed)
{
    for (size_t i = 0; committed && i < COUNT_OF(part_names); i++) {
        if (damage->set_aside & ~damage->on_disk & part_names[i].part)
            log_error("the database's %s are set aside, and reports are stored without them",
                      part_names[i].name);
    }
    if (committed)
        damage->on_disk = damage->set_aside;
    damage->set_aside = damage->on_disk;
    memset(db->detours, 0, sizeof db->detours);
    divert_writes(damage, db);
}

enum statement damage_deferred_statement(const char *name)
{
    for (size_t i = 0; name && i < COUNT_OF(writes); i++) {
        if (text_equals(writes[i].deferred_as, name))
            return writes[i].statement;
    }
    return STATEMENT_COUNT;
}

int64_t damage_find_end(int64_t first, int64_t last, bool (*is_readable)(void *arg, int64_t key),
                        void *arg)
{
    int64_t unreadable = first - 1;
    while (unreadable < last) {
        int64_t key = MIN_OF(unreadable + 1 + (unreadable + 1 - first) / KEYS_PER_STRIDE, last);
        if (!is_readable(arg, key))
            unreadable = key;
        else if (key == unreadable + 1)
            return key;
        else
            first = unreadable + 1; /* the end is within that stride: take short ones again */
    }
    return last + 1;
}
