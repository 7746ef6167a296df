#include "store/sqlite/rows.h"

#include "base/schema_json.h"
#include "store/sqlite/records.h"

#include <math.h>

/* The columns of the log, in the order of sql/. */
enum column {
    COLUMN_SEQ,
    COLUMN_KIND,
    COLUMN_UNIT,
    COLUMN_PROFILE,
    COLUMN_BACK,
    COLUMN_BITS,
    COLUMN_LOGGED_AT,
    COLUMN_ORDERED_LAG,
    COLUMN_MEASURED_LAG,
    COLUMN_RECEIVED_LAG,
    COLUMN_ORIGIN,
    COLUMN_OWN_ALIASES,
    COLUMN_CAUSE_BACK,
    COLUMN_ECGI,
    COLUMN_NCGI,
    COLUMN_REST,
    COLUMN_POSITION_LAG,
    COLUMN_LAT,
    COLUMN_LON,
    COLUMN_MEASURES,
};

static const size_t measure_offsets[] = {
    offsetof(struct position, altitude),
    offsetof(struct position, horizontal_accuracy),
    offsetof(struct position, vertical_accuracy),
    offsetof(struct position, speed),
    offsetof(struct position, speed_accuracy),
    offsetof(struct position, vertical_speed),
    offsetof(struct position, vertical_speed_accuracy),
    offsetof(struct position, bearing),
};

enum { COLUMN_COUNT = COLUMN_MEASURES + COUNT_OF(measure_offsets) };

enum {
    BIT_IN_ORDER = 1 << 0,
    BIT_EMERGENCY = 1 << 1,
    BIT_UPLOADED = 1 << 2,
    TRAITS_SHIFT = 3,
    TRAITS_MASK = 0xff,
    FLAGS_SHIFT = 11,
};

#define MEASURE_SCALE 1e2

/* The names in the column `rest` belong to the file's format, whatever the APIs call them. */
static const char *const transition_names[] = {
    "", "start", "end", "acknowledged", "enter", "exit", "ended", "redrawn", NULL};
static const char *const stored_inter_rat_names[] = {
    "", "mbs-to-mbms", "mbs-to-unicast", "mbms-to-mbs", "mbms-to-unicast", NULL};

/* An entry, and the members of its position that have no column. */
struct rest {
    struct log_entry entry;
    time_ms fix_received_at; /* left out of a report that brought the fix */
    bool fix_clock_behind;
};

#define REST(member, name, type) FIELD(struct rest, entry.member, name, type)
static const struct field rest_fields[] = {
    {FIELD(struct rest, fix_received_at, "fixReceivedAt", FIELD_INT)},
    {FIELD(struct rest, fix_clock_behind, "fixClockBehind", FIELD_BOOL)},
    {REST(location.report_id, "reportId", FIELD_TEXT)},
    {REST(location.network.neighbours, "neighbours", FIELD_TEXT), .list = true},
    {REST(location.network.mbms_sais, "sais", FIELD_INT), .list = true},
    {REST(location.network.mbsfn_area, "mbsfn", FIELD_MEASURE), .decimals = 2},
    {REST(location.network.mbs_fsas, "fsas", FIELD_TEXT), .list = true},
    {REST(location.network.inter_rat, "interRat", FIELD_ENUM), .names = stored_inter_rat_names},
    {REST(location.seq, "reportSeq", FIELD_INT)},
    {REST(subject, "subject", FIELD_TEXT)},
    {REST(transition, "transition", FIELD_ENUM), .names = transition_names},
};
static const struct schema rest_schema = {SCHEMA(struct rest, rest_fields)};

/* The last three fields are for events alone. */
static const struct schema report_rest_schema = {
    .size = sizeof(struct rest), .fields = rest_fields, .count = COUNT_OF(rest_fields) - 3};

static bool is_null(sqlite3_stmt *row, int column)
{
    return sqlite3_column_type(row, column) == SQLITE_NULL;
}

/* Times and references are stored as distances, which are short. Zero, for none, is NULL. */
static struct db_value distance_value(int64_t base, int64_t value)
{
    return value ? DB_INT(base - value) : DB_NULL;
}

static int64_t read_distance(sqlite3_stmt *row, int column, int64_t base)
{
    return is_null(row, column) ? 0 : base - sqlite3_column_int64(row, column);
}

struct chain_step chain_step_of_entry(const struct log_entry *entry)
{
    bool is_report = entry->kind == ENTRY_REPORT;
    return (struct chain_step){
        .seq = entry->seq,
        .unit = entry->unit,
        .traits = entry->traits,
        .time = is_report ? entry->ordered_at : entry->logged_at,
        .is_report = is_report,
    };
}

int64_t row_seq(sqlite3_stmt *row)
{
    return sqlite3_column_int64(row, COLUMN_SEQ);
}

uint32_t row_unit(sqlite3_stmt *row)
{
    return (uint32_t)sqlite3_column_int64(row, COLUMN_UNIT);
}

struct chain_step chain_step_of_row(sqlite3_stmt *row)
{
    int64_t seq = row_seq(row);
    time_ms logged_at = sqlite3_column_int64(row, COLUMN_LOGGED_AT);
    unsigned bits = (unsigned)sqlite3_column_int(row, COLUMN_BITS);
    bool is_report = sqlite3_column_int(row, COLUMN_KIND) == ENTRY_REPORT;
    return (struct chain_step){
        .seq = seq,
        .previous_seq = read_distance(row, COLUMN_BACK, seq),
        .profile = sqlite3_column_int64(row, COLUMN_PROFILE),
        .unit = row_unit(row),
        .traits = bits >> TRAITS_SHIFT & TRAITS_MASK,
        .time = is_report ? read_distance(row, COLUMN_ORDERED_LAG, logged_at) : logged_at,
        .is_report = is_report,
        .in_order = bits & BIT_IN_ORDER,
    };
}

bool chain_step_find(struct db *db, int64_t seq, struct chain_step *step)
{
    sqlite3_stmt *row = seq ? db_row(db, SQL_STEP, DB_INT(seq)) : NULL;
    if (!row)
        return false;
    *step = chain_step_of_row(row);
    if (step->previous_seq >= seq)
        db_damaged(db, "a chain of entries has no end");
    return true;
}

static void put_position(struct db_value *values, const struct position *position, time_ms base)
{
    values[COLUMN_POSITION_LAG] = distance_value(base, position->measured_at);
    values[COLUMN_LAT] = DB_INT(COORDINATE_STEPS(position->point.lat));
    values[COLUMN_LON] = DB_INT(COORDINATE_STEPS(position->point.lon));
    for (size_t i = 0; i < COUNT_OF(measure_offsets); i++) {
        const struct measure *measure = (const void *)((const char *)position + measure_offsets[i]);
        if (measure->known)
            values[COLUMN_MEASURES + i] = DB_INT(llround(measure->value * MEASURE_SCALE));
    }
}

static const struct position *read_position(sqlite3_stmt *row, time_ms base, struct arena *arena)
{
    if (is_null(row, COLUMN_LAT))
        return NULL;
    struct position *position = arena_alloc(arena, sizeof *position);
    position->measured_at = read_distance(row, COLUMN_POSITION_LAG, base);
    position->point.lat = sqlite3_column_double(row, COLUMN_LAT) / COORDINATE_SCALE;
    position->point.lon = sqlite3_column_double(row, COLUMN_LON) / COORDINATE_SCALE;
    for (int i = 0; i < COLUMN_COUNT - COLUMN_MEASURES; i++) {
        struct measure *measure = (void *)((char *)position + measure_offsets[i]);
        if (!is_null(row, COLUMN_MEASURES + i))
            *measure = MEASURE(sqlite3_column_double(row, COLUMN_MEASURES + i) / MEASURE_SCALE);
    }
    return position;
}

static struct db_value rest_value(const struct log_entry *entry, struct buf *json)
{
    const struct position *fix = entry->location.position;
    const bool is_report = entry->kind == ENTRY_REPORT;
    struct rest rest = {*entry, .fix_clock_behind = fix && fix->clock_behind};
    if (fix && !(is_report && fix->received_at == entry->location.received_at))
        rest.fix_received_at = fix->received_at;
    json->length = 0;
    schema_write(json, NULL, is_report ? &report_rest_schema : &rest_schema, &rest);
    return json->length > sizeof "{}" ? DB_TEXT(buf_text(json)) : DB_NULL;
}

void rows_add_entry(struct db *db, const struct log_entry *entry, const struct chain_step *step,
                    int64_t cause, struct row_scratch *scratch)
{
    const struct location *location = &entry->location;
    unsigned bits = (step->in_order ? BIT_IN_ORDER : 0) |
                    (location->emergency ? BIT_EMERGENCY : 0) |
                    (location->uploaded ? BIT_UPLOADED : 0) | entry->traits << TRAITS_SHIFT |
                    location->flags << FLAGS_SHIFT;
    struct db_value values[COLUMN_COUNT] = {
        [COLUMN_SEQ] = DB_INT(entry->seq),
        [COLUMN_KIND] = DB_INT(entry->kind),
        [COLUMN_UNIT] = entry->unit == NO_UNIT ? DB_NULL : DB_INT(entry->unit),
        [COLUMN_PROFILE] = step->profile ? DB_INT(step->profile) : DB_NULL,
        [COLUMN_BACK] = distance_value(entry->seq, step->previous_seq),
        [COLUMN_BITS] = DB_INT(bits),
        [COLUMN_LOGGED_AT] = DB_INT(entry->logged_at),
        [COLUMN_ORDERED_LAG] = distance_value(entry->logged_at, entry->ordered_at),
        [COLUMN_MEASURED_LAG] = distance_value(entry->logged_at, location->measured_at),
        [COLUMN_RECEIVED_LAG] = distance_value(entry->logged_at, location->received_at),
        [COLUMN_ORIGIN] = DB_INT(entry->origin),
        [COLUMN_OWN_ALIASES] = DB_INT(entry->own_aliases),
        [COLUMN_CAUSE_BACK] = distance_value(entry->seq, cause),
        [COLUMN_ECGI] = DB_TEXT(location->network.ecgi),
        [COLUMN_NCGI] = DB_TEXT(location->network.ncgi),
        [COLUMN_REST] = rest_value(entry, &scratch->first),
    };
    if (location->position)
        put_position(values, location->position, entry->logged_at);
    db_next(db, db_bind(db, SQL_ADD_ENTRY, values, COLUMN_COUNT));
}

void rows_add_profile(struct db *db, const struct log_entry *entry, int64_t era,
                      struct row_scratch *scratch)
{
    const struct location *location = &entry->location;
    struct db_value aliases = db_list_value(location->aliases, &scratch->first), ids = DB_NULL;
    if (location->ids.count != 1 || !text_equals(location->ids.items[0], entry->owner))
        ids = location->ids.count ? db_list_value(location->ids, &scratch->second) : DB_TEXT("[]");
    db_run(db, SQL_ADD_PROFILE, DB_INT(entry->seq), DB_INT(entry->unit), DB_TEXT(entry->owner),
           DB_TEXT(location->ue), ids, aliases, DB_TEXT(location->label),
           DB_TEXT(location->initial_label), DB_INT(era));
    /* Not by a trigger, which would make SQLite keep an undo file for each new profile. */
    STRINGS_FOR_EACH (alias, location->aliases)
        db_run(db, SQL_ADD_PROFILE_ALIAS, DB_TEXT(alias), DB_INT(entry->seq));
}

void rows_add_cause(struct db *db, const struct log_entry *entry, struct row_scratch *scratch)
{
    struct db_value triggers = db_list_value(entry->location.triggers, &scratch->first);
    struct db_value ids = db_list_value(entry->location.configuration_ids, &scratch->second);
    db_run(db, SQL_ADD_CAUSE, DB_INT(entry->seq), triggers, ids);
}

static void read_profile(struct db *db, sqlite3_stmt *row, int first, struct log_entry *entry,
                         struct arena *arena)
{
    struct location *location = &entry->location;
    entry->owner = db_text(row, first, arena);
    location->ue = db_text(row, first + 1, arena);
    location->ids = db_list(db, row, first + 2, arena);
    if (entry->owner && is_null(row, first + 2))
        location->ids = (struct strings){arena_memdup(arena, &entry->owner, sizeof(char *)), 1};
    location->aliases = db_list(db, row, first + 3, arena);
    location->label = db_text(row, first + 4, arena);
    location->initial_label = db_text(row, first + 5, arena);
}

void rows_find_profile(struct db *db, int64_t id, struct log_entry *entry, struct arena *arena)
{
    sqlite3_stmt *row = db_row(db, SQL_PROFILE, DB_INT(id));
    if (row)
        read_profile(db, row, 0, entry, arena);
}

/* After the log's columns, a query for entries has those of read_profile, then the profile's id. */
static void read_joined_profile(struct db *db, sqlite3_stmt *row, struct log_entry *entry,
                                struct arena *arena)
{
    enum { JOINED_ID = COLUMN_COUNT + 6 };
    if (is_null(row, COLUMN_UNIT) || !is_null(row, JOINED_ID)) {
        read_profile(db, row, COLUMN_COUNT, entry, arena);
        return;
    }
    const int64_t id = sqlite3_column_int64(row, COLUMN_PROFILE);
    sqlite3_stmt *deferred =
        db_has_table(db, "deferred_writes") ? db_row(db, SQL_DEFERRED_PROFILE, DB_INT(id)) : NULL;
    if (deferred) {
        read_profile(db, deferred, 0, entry, arena);
    } else if (!db->failed) {
        db->last_run = row;
        db_damaged(db, "an entry's profile is missing");
    }
}

static void find_cause(struct row_reader *reader, int64_t id, struct location *location)
{
    struct parsed_cause *cause = &reader->causes[(uint64_t)id % COUNT_OF(reader->causes)];
    if (cause->id != id) {
        sqlite3_stmt *row = db_row(reader->db, SQL_CAUSE, DB_INT(id));
        if (!row)
            return;
        *cause = (struct parsed_cause){id, db_list(reader->db, row, 0, reader->arena),
                                       db_list(reader->db, row, 1, reader->arena)};
    }
    location->triggers = cause->triggers;
    location->configuration_ids = cause->configuration_ids;
}

static void read_rest(struct row_reader *reader, sqlite3_stmt *row, struct log_entry *entry)
{
    struct rest rest = {*entry};
    if (entry->kind == ENTRY_REPORT)
        rest.fix_received_at = entry->location.received_at;
    records_parse(reader->db, row, COLUMN_REST, &rest_schema, "the log", &rest, reader->arena);
    *entry = rest.entry;
    struct position *fix = (struct position *)entry->location.position;
    if (fix) {
        fix->received_at = rest.fix_received_at;
        fix->clock_behind = rest.fix_clock_behind;
    }
}

static void read_entry(struct row_reader *reader, sqlite3_stmt *row, struct log_entry *entry)
{
    struct arena *arena = reader->arena;
    int64_t seq = row_seq(row);
    time_ms logged_at = sqlite3_column_int64(row, COLUMN_LOGGED_AT);
    unsigned bits = (unsigned)sqlite3_column_int(row, COLUMN_BITS);
    *entry = (struct log_entry){
        .seq = seq,
        .kind = (enum entry_kind)sqlite3_column_int(row, COLUMN_KIND),
        .logged_at = logged_at,
        .unit = is_null(row, COLUMN_UNIT) ? NO_UNIT : row_unit(row),
        .ordered_at = read_distance(row, COLUMN_ORDERED_LAG, logged_at),
        .traits = bits >> TRAITS_SHIFT & TRAITS_MASK,
        .own_aliases = (unsigned)sqlite3_column_int(row, COLUMN_OWN_ALIASES),
        .origin = (uint64_t)sqlite3_column_int64(row, COLUMN_ORIGIN),
        .location.seq = seq,
        .location.emergency = bits & BIT_EMERGENCY,
        .location.uploaded = bits & BIT_UPLOADED,
        .location.flags = bits >> FLAGS_SHIFT,
        .location.measured_at = read_distance(row, COLUMN_MEASURED_LAG, logged_at),
        .location.received_at = read_distance(row, COLUMN_RECEIVED_LAG, logged_at),
        .location.position = read_position(row, logged_at, arena),
        .location.network.ecgi = db_text(row, COLUMN_ECGI, arena),
        .location.network.ncgi = db_text(row, COLUMN_NCGI, arena),
    };
    read_joined_profile(reader->db, row, entry, arena);
    if (entry->kind != ENTRY_REPORT)
        entry->location.seq = 0;
    read_rest(reader, row, entry);
    int64_t cause = read_distance(row, COLUMN_CAUSE_BACK, seq);
    if (cause)
        find_cause(reader, cause, &entry->location);
}

bool rows_find_entry(struct row_reader *reader, int64_t seq, struct log_entry *entry)
{
    sqlite3_stmt *row = db_row(reader->db, SQL_ENTRY, DB_INT(seq));
    if (row)
        read_entry(reader, row, entry);
    return row && !reader->db->failed;
}

/* SQLite's seek skips garbled rows without an error, so check the row before the one it found. */
static void check_nothing_between(struct db *db, int64_t sought_seq, int64_t found_seq)
{
    sqlite3_stmt *before = db_row(db, SQL_ENTRY_BEFORE, DB_INT(found_seq));
    if (before && (row_seq(before) < 1 || row_seq(before) >= sought_seq || is_null(before, 1)))
        db_damaged(db, "the log is out of order");
}

void rows_read_entries(struct db *db, int64_t first_seq, size_t limit, struct log_page *page)
{
    struct row_reader reader = {db, page->arena};
    page->entries = arena_alloc(page->arena, limit * sizeof *page->entries);
    sqlite3_stmt *rows = db_query(db, SQL_ENTRIES_FROM, DB_INT(first_seq));
    while ((page->more = db_next(db, rows)) && page->count < limit) {
        const int64_t seq = row_seq(rows);
        if (seq < first_seq || (page->count && seq <= page->entries[page->count - 1].seq))
            db_damaged(db, "the log is out of order");
        else if (!page->count && seq > first_seq)
            check_nothing_between(db, first_seq, seq);
        read_entry(&reader, rows, &page->entries[page->count]);
        page->count += !db->failed;
    }
}

void rows_visit_origins(struct db *db, time_ms since, void (*visit)(void *arg, uint64_t origin),
                        void *arg)
{
    sqlite3_stmt *rows = db_all(db, SQL_NEWEST_ORIGINS);
    while (db_next(db, rows) && sqlite3_column_int64(rows, 0) >= since) {
        uint64_t origin = (uint64_t)sqlite3_column_int64(rows, 1);
        if (origin)
            visit(arg, origin);
    }
}
