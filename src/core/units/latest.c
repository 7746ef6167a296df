#include "core/units/latest.h"

#include "base/hash.h"
#include "core/journal.h"
#include "core/admin/label_operations.h"
#include "core/location_schema.h"
#include "core/module.h"
#include "core/rosters.h"
#include "core/watcher.h"

#include <string.h>

/* Further behind than this is a broken clock (GPS week rollover), not a late report. */
#define CLOCK_BEHIND (365 * DAY)

/*
 * A word for each unit, in one array that is quick to scan: a bit for an emergency, and a Bloom
 * filter of its labels and reported aliases. An exact index would cost ten times the memory.
 */
typedef uint64_t marks;
#define EMERGENCY_MARK ((marks)1 << 63)

struct latest {
    struct core *core;
    struct watcher watcher;
    struct point_index *points;
    marks *marks;
    size_t marks_capacity;
    struct arena scratch;
    struct buf packing;
};

static marks marks_of(const char *text)
{
    if (!text)
        return 0;
    uint64_t hash = hash_text(0, text);
    marks bits = 0;
    for (int i = 0; i < 4; i++, hash /= 63)
        bits |= (marks)1 << hash % 63;
    return bits;
}

void latest_visit_marked(const struct latest *latest, const char *text,
                         void (*visit)(void *arg, uint32_t number), void *arg)
{
    marks wanted = text ? marks_of(text) : EMERGENCY_MARK;
    size_t end = MIN_OF(latest->marks_capacity, units_end(latest->core->units));
    for (uint32_t number = 0; number < end; number++) {
        if ((latest->marks[number] & wanted) == wanted)
            visit(arg, number);
    }
}

const struct point_index *latest_points(const struct latest *latest)
{
    return latest->points;
}

bool clock_is_behind(time_ms measured_at, time_ms received_at)
{
    return measured_at < received_at - CLOCK_BEHIND;
}

time_ms latest_order_of(time_ms measured_at, time_ms received_at)
{
    return clock_is_behind(measured_at, received_at) ? received_at
                                                     : MIN_OF(measured_at, received_at);
}

static time_ms fix_order_of(const struct location *location)
{
    return latest_order_of(location->position->measured_at, location->received_at);
}

time_ms latest_age(const struct unit *unit, time_ms now)
{
    time_ms age = now - (unit->stored.fix ? unit->stored.fix : unit->stored.report);
    /* Our own clock has been set back since, so nothing says that it is fresh. */
    return age < -MINUTE ? now : age;
}

/* If what stands lies in the future, our own clock was set back: that must not freeze the unit. */
static bool supersedes(time_ms order, time_ms standing, const struct location *location)
{
    return order > standing || (order == standing && !location->uploaded) ||
           standing > location->received_at;
}

static uint32_t hash_of_label(const struct location *location)
{
    return location->label ? (uint32_t)hash_text(0, location->label) : 0;
}

const struct log_entry *latest_accept(struct latest *latest, struct unit *unit,
                                      struct log_entry *report)
{
    const struct location *location = &report->location;
    report->unit = unit->number;
    report->owner = unit->owner;
    report->ordered_at = latest_order_of(location->measured_at, location->received_at);
    if (supersedes(report->ordered_at, unit->accepted.report, location)) {
        report->traits |= TRAIT_NEWEST;
        unit->accepted.report = report->ordered_at;
    }
    if (location->position && supersedes(fix_order_of(location), unit->accepted.fix, location)) {
        report->traits |= TRAIT_NEWEST_FIX;
        unit->accepted.fix = fix_order_of(location);
    }
    /* A client that is unsure whether its stored reports arrived sends them again. */
    if (location->uploaded || (!(report->traits & TRAIT_NEWEST) && !location->emergency))
        report->traits |= TRAIT_ONCE;
    const struct log_entry *entry = journal_append(latest->core->journal, report);
    if (entry->traits & TRAIT_NEWEST) {
        unit->unsettled = entry;
        unit->label_hash = hash_of_label(location);
    }
    return entry;
}

void latest_complete(const struct core *core, const struct person *person, time_ms now,
                     struct arena *arena, struct location *location)
{
    location->ids.items = arena_memdup(arena, person->ids, person->id_count * sizeof *person->ids);
    location->ids.count = person->id_count;
    struct strings aliases = {0};
    STRINGS_FOR_EACH (alias, location->aliases)
        strings_add(&aliases, arena, alias);
    STRINGS_FOR_EACH (id, location->ids) {
        struct strings held = rosters_holding(core->aliases, id);
        STRINGS_FOR_EACH (alias, held) {
            if (!strings_contain(aliases, alias))
                strings_add(&aliases, arena, alias);
        }
    }
    location->aliases = aliases;
    if (!location->initial_label)
        location->initial_label = person_initial_label(person);
    location->label = labels_resolve(core->labels, person, location->initial_label, now);
}

/* What the UE itself has said, with one more report (or NULL) laid over it. */
static void own_words(const struct unit *unit, const struct log_entry *report, struct arena *arena,
                      struct location *location)
{
    unsigned traits = report ? report->traits : 0;
    bool replaced = (traits & TRAIT_NEWEST) && (traits & TRAIT_NEWEST_FIX);
    if (unit->packed && !replaced)
        schema_unpack(&location_schema, unit->packed, arena, location);
    else
        *location = (struct location){0};
    const struct position *position =
        traits & TRAIT_NEWEST_FIX ? report->location.position : location->position;
    if (traits & TRAIT_NEWEST) {
        *location = report->location;
        location->ids = (struct strings){0};
        location->ue = location->label = NULL;
        location->aliases.count = report->own_aliases;
        if (!(traits & TRAIT_OWN_LABEL))
            location->initial_label = NULL;
    }
    location->position = position;
}

static void complete(const struct latest *latest, const struct unit *unit, time_ms now,
                     struct arena *arena, struct location *location)
{
    struct person person;
    people_find(latest->core, unit->owner, &person);
    location->ue = unit->ue;
    latest_complete(latest->core, &person, now, arena, location);
}

bool latest_view(const struct latest *latest, const struct unit *unit, time_ms now,
                 struct arena *arena, struct location *location)
{
    if (!unit->packed)
        return false;
    own_words(unit, NULL, arena, location);
    complete(latest, unit, now, arena, location);
    return true;
}

const struct log_entry *latest_raise(struct latest *latest, const struct unit *unit,
                                     const struct log_entry *event, time_ms now)
{
    struct arena arena = {0};
    struct log_entry entry = *event;
    entry.logged_at = now;
    entry.unit = unit->number;
    entry.owner = unit->owner;
    own_words(unit, unit->unsettled, &arena, &entry.location);
    complete(latest, unit, now, &arena, &entry.location);
    const struct log_entry *raised = journal_append(latest->core->journal, &entry);
    arena_free(&arena);
    return raised;
}

/* Completes what the UE has said, and indexes it. */
static void mark(struct latest *latest, const struct unit *unit, struct location *own, time_ms now)
{
    marks bits = own->emergency ? EMERGENCY_MARK : 0;
    STRINGS_FOR_EACH (alias, own->aliases)
        bits |= marks_of(alias);
    complete(latest, unit, now, &latest->scratch, own);
    bits |= marks_of(own->initial_label);
    if (own->label != own->initial_label)
        bits |= marks_of(own->label);
    latest->marks =
        mem_grow(latest->marks, &latest->marks_capacity, unit->number + (size_t)1, sizeof(marks));
    latest->marks[unit->number] = bits;
}

/* Raises an event if the label in force is not the one that the log last showed. */
static void announce_label(struct latest *latest, struct unit *unit, struct location *stored,
                           time_ms now)
{
    if (unit->unsettled) {
        own_words(unit, unit->unsettled, &latest->scratch, stored);
        complete(latest, unit, now, &latest->scratch, stored);
    }
    if (hash_of_label(stored) != unit->label_hash)
        latest_raise(latest, unit, &(struct log_entry){.kind = ENTRY_LABEL}, now);
    unit->label_hash = hash_of_label(stored);
}

static void relabel(struct latest *latest, struct unit *unit, time_ms now)
{
    if (!unit->packed && !unit->unsettled)
        return;
    struct location own;
    arena_reset(&latest->scratch);
    own_words(unit, NULL, &latest->scratch, &own);
    mark(latest, unit, &own, now);
    announce_label(latest, unit, &own, now);
}

/* Texts of `own` that pointed into the old packing are void afterwards. */
static void pack(struct latest *latest, struct unit *unit, const struct location *own)
{
    latest->packing.length = 0;
    schema_pack(&location_schema, own, &latest->packing);
    unit->packed = mem_resize(unit->packed, latest->packing.length, 1);
    memcpy(unit->packed, latest->packing.data, latest->packing.length);
}

/* Leaves the unit's location, completed, in `location`. */
static void take_report(struct latest *latest, struct unit *unit, const struct log_entry *report,
                        struct location *location, time_ms now)
{
    arena_reset(&latest->scratch);
    own_words(unit, report, &latest->scratch, location);
    pack(latest, unit, location);
    if (report->traits & TRAIT_NEWEST) {
        unit->stored.report = report->ordered_at;
        unit->seq = report->seq;
    } else {
        own_words(unit, NULL, &latest->scratch, location); /* its texts have just moved */
    }
    if (report->traits & TRAIT_NEWEST_FIX) {
        unit->stored.fix = fix_order_of(&report->location);
        unit->fix_seq = report->seq;
        point_index_put(latest->points, unit->number, report->location.position->point);
    }
    mark(latest, unit, location, now);
}

/* The unit that this entry moves, or NULL. */
static struct unit *settle(const struct latest *latest, const struct log_entry *entry)
{
    if (entry->kind != ENTRY_REPORT || !(entry->traits & (TRAIT_NEWEST | TRAIT_NEWEST_FIX)))
        return NULL;
    struct unit *unit = units_at(latest->core->units, entry->unit);
    if (unit && unit->unsettled == entry)
        unit->unsettled = NULL;
    return unit;
}

static void on_stored(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    struct latest *latest = CONTAINER_OF(watcher, struct latest, watcher);
    struct unit *unit = settle(latest, entry);
    if (!unit)
        return;
    struct location location;
    take_report(latest, unit, entry, &location, now);
    announce_label(latest, unit, &location, now);
}

static void on_dropped(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    struct latest *latest = CONTAINER_OF(watcher, struct latest, watcher);
    struct unit *unit = settle(latest, entry);
    if (!unit || unit->unsettled)
        return;
    struct location location;
    unit->accepted = unit->stored;
    arena_reset(&latest->scratch);
    if (latest_view(latest, unit, now, &latest->scratch, &location))
        unit->label_hash = hash_of_label(&location);
}

static void on_person_changed(struct watcher *watcher, const char *id, time_ms now)
{
    struct latest *latest = CONTAINER_OF(watcher, struct latest, watcher);
    struct person person;
    people_find(latest->core, id, &person);
    struct unit_walk walk = units_of(latest->core->units, &person);
    for (struct unit *unit; (unit = unit_walk_next(&walk));)
        relabel(latest, unit, now);
}

struct relabelling {
    struct latest *latest;
    time_ms now;
};

static void relabel_number(void *arg, uint32_t number)
{
    const struct relabelling *job = arg;
    relabel(job->latest, units_at(job->latest->core->units, number), job->now);
}

static void on_label_changed(struct watcher *watcher, const struct label_rule *rule, time_ms now)
{
    struct latest *latest = CONTAINER_OF(watcher, struct latest, watcher);
    if (rule->id)
        on_person_changed(watcher, rule->id, now);
    else
        latest_visit_marked(latest, rule->initial, relabel_number,
                            &(struct relabelling){latest, now});
}

/* Labelled as before any expiry, so that rules which ran out meanwhile raise their events. */
static void restore_report(void *arg, const struct log_entry *report)
{
    struct latest *latest = arg;
    struct unit *unit = units_restore(latest->core->units, report);
    struct location location;
    take_report(latest, unit, report, &location, 0);
    unit->accepted = unit->stored;
    unit->label_hash = hash_of_label(&location);
}

static void forget_unit(struct core *core, struct unit *unit, UNUSED time_ms now)
{
    struct latest *latest = core->latest;
    point_index_remove(latest->points, unit->number);
    if (unit->number < latest->marks_capacity)
        latest->marks[unit->number] = 0;
    free(unit->packed);
    *unit = (struct unit){unit->owner, unit->sibling, unit->ue, unit->number};
}

static void drop_position(struct latest *latest, struct unit *unit)
{
    struct location own;
    arena_reset(&latest->scratch);
    own_words(unit, NULL, &latest->scratch, &own);
    own.position = NULL;
    pack(latest, unit, &own);
    point_index_remove(latest->points, unit->number);
    if (unit->accepted.fix == unit->stored.fix)
        unit->accepted.fix = 0;
    unit->stored.fix = unit->fix_seq = 0;
}

bool latest_expire(struct latest *latest, struct unit *unit, int64_t first_seq, time_ms now)
{
    bool position_expired = unit->fix_seq && unit->fix_seq < first_seq;
    bool all_expired =
        unit->packed && MAX_OF(unit->seq, unit->fix_seq) < first_seq && !unit->unsettled;
    if (all_expired)
        forget_unit(latest->core, unit, now);
    else if (position_expired)
        drop_position(latest, unit);
    if (all_expired || position_expired)
        WATCHERS_TELL(latest->core, position_expired, unit, now);
    return all_expired;
}

static enum status open_latest(struct core *core, UNUSED time_ms now, struct fault *fault)
{
    struct latest *latest = core->latest = mem_alloc(sizeof *latest);
    latest->core = core;
    latest->points = point_index_new();
    latest->watcher = (struct watcher){.stored = on_stored,
                                       .dropped = on_dropped,
                                       .person_changed = on_person_changed,
                                       .label_changed = on_label_changed};
    list_append(&core->watchers, &latest->watcher.link);
    int64_t last_seq = 0;
    enum status status = core->store->operations->restore_units(core->store, restore_report, latest,
                                                                &last_seq, fault);
    journal_resume_after(core->journal, last_seq);
    for (uint32_t number = units_end(core->units); number-- > 0;) {
        if (!units_at(core->units, number))
            units_release_number(core->units, number);
    }
    return status;
}

static void close_latest(struct core *core)
{
    struct latest *latest = core->latest;
    list_remove(&core->watchers, &latest->watcher.link);
    point_index_free(latest->points);
    arena_free(&latest->scratch);
    buf_free(&latest->packing);
    free(latest->marks);
    free(latest);
}

const struct module latest_module = {open_latest, close_latest, .forget_unit = forget_unit};
