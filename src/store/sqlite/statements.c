#include "store/sqlite/statements.h"

#define SELECT_ENTRIES                                             \
    "SELECT log.*, owner, ue, ids, aliases, label, initial_label " \
    "FROM log LEFT JOIN profiles ON id = profile "
#define SELECT_LINKS "SELECT seq, kind, unit, profile, back, bits, logged_at, ordered_lag FROM log "
#define SELECT_ERAS \
    "SELECT era, min_time, max_time FROM eras WHERE max_time >= ? AND min_time <= ? "

const char *const statement_texts[STATEMENT_COUNT] = {
    [SQL_BEGIN_READ] = "BEGIN",
    [SQL_BEGIN_WRITE] = "BEGIN IMMEDIATE",
    [SQL_COMMIT] = "COMMIT",
    [SQL_FILE_SIZE] = "SELECT page_count * page_size, (page_count - freelist_count) * "
                      "page_size FROM pragma_page_count, pragma_freelist_count, "
                      "pragma_page_size",

    [SQL_FIRST_SEQ] = "SELECT first_seq FROM state",
    [SQL_LAST_SEQ] = "SELECT max(last_seq, coalesce((SELECT max(seq) FROM log), 0)) FROM state",
    [SQL_SWEEP] = "SELECT era, next_slice FROM state",
    [SQL_SET_FIRST_SEQ] = "UPDATE state SET first_seq = ?",
    [SQL_SET_LAST_SEQ] = "UPDATE state SET last_seq = ?, writes = writes + 1",
    [SQL_SET_SWEEP] = "UPDATE state SET era = ?, next_slice = ?",

    [SQL_ADD_ENTRY] = "INSERT INTO log VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?,"
                      " ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    [SQL_ENTRY] = SELECT_ENTRIES "WHERE seq = ?",
    [SQL_ENTRIES_AFTER] = SELECT_ENTRIES "WHERE seq > ? ORDER BY seq",
    [SQL_LINK] = SELECT_LINKS "WHERE seq = ?",
    [SQL_LINKS_AFTER] = SELECT_LINKS "WHERE seq > ? AND unit IS NOT NULL ORDER BY seq",
    [SQL_OLDEST_ENTRIES] = "SELECT seq, logged_at FROM log ORDER BY seq",
    [SQL_NEWEST_ORIGINS] = "SELECT logged_at, origin FROM log ORDER BY seq DESC",
    [SQL_DROP_ENTRY] = "DELETE FROM log WHERE seq = ?",
    [SQL_DROP_ENTRIES] = "DELETE FROM log WHERE seq < ?",

    [SQL_ADD_PROFILE] = "INSERT INTO profiles VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, NULL)",
    [SQL_ADD_PROFILE_ALIAS] = "INSERT OR IGNORE INTO profile_aliases VALUES (?, ?)",
    [SQL_END_PROFILE] = "UPDATE profiles SET last_era = ?, last_seq = ? WHERE id = ?",
    [SQL_PROFILE] =
        "SELECT owner, ue, ids, aliases, label, initial_label FROM profiles WHERE id = ?",
    [SQL_PROFILES_BY_LABEL] = "SELECT unit, id, first_era, last_era FROM profiles WHERE label = ?1 "
                              "OR initial_label = ?1",
    [SQL_PROFILES_BY_ALIAS] = "SELECT unit, id, first_era, last_era FROM profile_aliases JOIN "
                              "profiles ON id = profile WHERE alias = ?",
    [SQL_DROP_UNIT_PROFILES] = "DELETE FROM profiles WHERE unit = ?",
    [SQL_DROP_OLD_PROFILES] =
        "DELETE FROM profiles WHERE id IN (SELECT id FROM profiles WHERE last_seq < ? LIMIT ?)",
    [SQL_ADD_CAUSE] = "INSERT INTO causes VALUES (?, ?, ?)",
    [SQL_CAUSE] = "SELECT triggers, configuration_ids FROM causes WHERE id = ?",
    [SQL_DROP_OLD_CAUSES] =
        "DELETE FROM causes WHERE id IN (SELECT id FROM causes WHERE id < ? LIMIT ?)",

    [SQL_ADD_RUN] = "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?)",
    [SQL_RUNS] = "SELECT profile, last_seq, min_time, max_time FROM runs WHERE era = ?"
                 " AND unit = ? AND max_time >= ? AND min_time <= ?",
    [SQL_FIRST_RUN] = "SELECT last_seq FROM runs WHERE era = ? AND unit = ? ORDER BY last_seq",
    [SQL_DROP_RUN] = "DELETE FROM runs WHERE era = ? AND unit = ? AND last_seq = ?",
    [SQL_DROP_ERA_RUNS] = "DELETE FROM runs WHERE (era, unit, last_seq) IN (SELECT era, unit, "
                          "last_seq FROM runs WHERE era = ? LIMIT ?)",
    [SQL_WIDEN_ERA] = "INSERT INTO eras VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET "
                      "last_seq = max(last_seq, ?2), min_time = min(min_time, ?3), max_time"
                      " = max(max_time, ?4)",
    [SQL_ERAS_ASCENDING] = SELECT_ERAS "ORDER BY min_time",
    [SQL_ERAS_DESCENDING] = SELECT_ERAS "ORDER BY max_time DESC",
    [SQL_FIRST_ERA] = "SELECT era, last_seq FROM eras ORDER BY era",
    [SQL_DROP_ERA] = "DELETE FROM eras WHERE era = ?",

    [SQL_PUT_UNIT] = "REPLACE INTO units VALUES (?, ?, ?, ?, ?)",
    [SQL_UNITS] = "SELECT * FROM units",
    [SQL_DROP_UNIT] = "DELETE FROM units WHERE unit = ?",
    [SQL_PUT_SLICE] = "REPLACE INTO slices VALUES (?, ?)",
    [SQL_SLICES] = "SELECT * FROM slices",

    [SQL_PUT_RECORD] = "REPLACE INTO records VALUES (?, ?, ?)",
    [SQL_RECORDS] = "SELECT key, value FROM records WHERE collection = ? ORDER BY key",
    [SQL_DROP_RECORD] = "DELETE FROM records WHERE collection = ? AND key = ?",

    [SQL_ADD_AUDIT] = "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
    [SQL_AUDITS] =
        "SELECT * FROM audit WHERE seq < ?1 AND time BETWEEN ?2 AND ?3 ORDER BY seq DESC",
    [SQL_AUDITS_BY_ACTOR] = "SELECT * FROM audit WHERE seq < ?1 AND time BETWEEN ?2 AND ?3 AND "
                            "actor = ?4 ORDER BY seq DESC",
    [SQL_AUDITS_BY_TARGET] = "SELECT audit.* FROM audit_targets AS t CROSS JOIN audit USING (seq) "
                             "WHERE t.seq < ?1 AND time BETWEEN ?2 AND ?3 AND (?4 IS NULL OR actor"
                             " = ?4) AND target = ?5 ORDER BY t.seq DESC",
    [SQL_OLDEST_AUDITS] =
        "SELECT seq, time, coalesce(json_array_length(targets), 0) FROM audit ORDER BY seq",
    [SQL_DROP_AUDITS] = "DELETE FROM audit WHERE seq <= ?",
};
