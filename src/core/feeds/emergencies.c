#include "core/feeds/emergencies.h"

#include "core/audit.h"
#include "core/journal.h"
#include "core/units/latest.h"
#include "core/location_schema.h"
#include "core/module.h"
#include "core/users/rights.h"
#include "core/watcher.h"

#include <inttypes.h>
#include <stdio.h>

static const struct field emergency_fields[] = {
    {FIELD(struct emergency, id, "id", FIELD_TEXT)},
    {FIELD(struct emergency, seq, "seq", FIELD_INT)},
    {FIELD(struct emergency, started_at, "startedAt", FIELD_TIME)},
    {FIELD(struct emergency, ended_at, "endedAt", FIELD_TIME)},
    {FIELD(struct emergency, acknowledged_at, "acknowledgedAt", FIELD_TIME)},
    {FIELD(struct emergency, acknowledged_by, "acknowledgedBy", FIELD_TEXT)},
    {FIELD(struct emergency, cause, "cause", FIELD_TEXT)},
    {FIELD(struct emergency, location, "location", FIELD_OBJECT), .schema = &location_schema},
    {FIELD(struct emergency, latest, "latest", FIELD_POINTER), .schema = &location_schema},
};
const struct schema emergency_schema = {SCHEMA(struct emergency, emergency_fields)};

/*
 * Records are kept under the unit's key. An ID is "e", a seq that sorts as text, "-" and that key.
 */
enum { ID_SIZE = sizeof "e000000000000-4294967295" + 8 };

struct emergencies {
    struct core *core;
    struct collection collection;
    struct table by_id;
    const struct emergency **by_unit; /* or `expected`, while the first record is on its way */
    size_t capacity;
    struct watcher watcher;
};

static const struct emergency expected;

static uint32_t unit_of(const struct emergency *emergency)
{
    struct span key = span_of(emergency->id);
    span_cut(&key, '-');
    return unit_of_key(key.data);
}

static const struct emergency **slot(struct emergencies *emergencies, uint32_t unit)
{
    emergencies->by_unit =
        mem_grow(emergencies->by_unit, &emergencies->capacity, unit + (size_t)1, sizeof(void *));
    return &emergencies->by_unit[unit];
}

static void apply_emergency(struct collection *collection, const char *key, const void *record,
                            UNUSED time_ms now)
{
    struct emergencies *emergencies = CONTAINER_OF(collection, struct emergencies, collection);
    const struct emergency **held = slot(emergencies, unit_of_key(key));
    if (*held && *held != &expected)
        free(table_remove(&emergencies->by_id, (*held)->id));
    *held = &expected;
    if (record && !units_at(emergencies->core->units, unit_of_key(key))) {
        journal_put(emergencies->core->journal, collection, key, NULL);
    } else if (record) {
        struct emergency *emergency = schema_clone(&emergency_schema, record);
        table_put(&emergencies->by_id, emergency);
        *held = emergency;
    }
}

/* As it will be once all that has been accepted is on disk. Quick for a unit that has none. */
static const struct emergency *current(struct emergencies *emergencies, uint32_t unit)
{
    if (unit >= emergencies->capacity || !emergencies->by_unit[unit])
        return NULL;
    const struct record_change *pending =
        journal_pending(emergencies->core->journal, &emergencies->collection, unit_key(unit).text);
    if (pending)
        return pending->record;
    if (emergencies->by_unit[unit] == &expected)
        emergencies->by_unit[unit] = NULL;
    return emergencies->by_unit[unit];
}

static void save(struct emergencies *emergencies, const struct unit *unit,
                 const struct emergency *emergency)
{
    const struct emergency **held = slot(emergencies, unit->number);
    *held = *held ? *held : &expected;
    bool over = emergency->ended_at && emergency->acknowledged_at;
    journal_put(emergencies->core->journal, &emergencies->collection, unit_key(unit->number).text,
                over ? NULL : emergency);
}

static const struct log_entry *announce(struct emergencies *emergencies, const struct unit *unit,
                                        const char *id, enum transition transition, time_ms now)
{
    struct log_entry event = {.kind = ENTRY_EMERGENCY, .subject = id, .transition = transition};
    return latest_raise(emergencies->core->latest, unit, &event, now);
}

/* The event of a late report shows that report, not where the unit has been since. */
static const struct log_entry *announce_late(struct emergencies *emergencies,
                                             const struct log_entry *report, const char *id)
{
    struct log_entry event = {.kind = ENTRY_EMERGENCY,
                              .logged_at = report->logged_at,
                              .unit = report->unit,
                              .owner = report->owner,
                              .location = report->location,
                              .subject = id,
                              .transition = TRANSITION_START};
    return journal_append(emergencies->core->journal, &event);
}

static void start(struct emergencies *emergencies, const struct unit *unit,
                  const struct log_entry *report, const char *cause)
{
    char id[ID_SIZE];
    snprintf(id, sizeof id, "e%012" PRId64 "-%s", report->seq, unit_key(unit->number).text);
    time_ms now = report->logged_at;
    bool late = !(report->traits & TRAIT_NEWEST);
    const struct log_entry *event = late ? announce_late(emergencies, report, id)
                                         : announce(emergencies, unit, id, TRANSITION_START, now);
    if (late)
        announce(emergencies, unit, id, TRANSITION_END, now);
    save(emergencies, unit,
         &(struct emergency){id, event->seq, report->ordered_at, late ? now : 0, .cause = cause,
                             .location = event->location});
}

/*
 * A client's store may hold many reports of one emergency, and they come together. Any other late
 * report is news, even if nobody has acknowledged the emergency before it.
 */
static bool stands_for(const struct emergency *known, const struct log_entry *late)
{
    if (!known || !known->ended_at)
        return known != NULL;
    return late->ordered_at <= known->ended_at &&
           (late->ordered_at > known->started_at || late->logged_at < known->ended_at + MINUTE);
}

void emergencies_take_report(struct emergencies *emergencies, const struct unit *unit,
                             const struct log_entry *report, const char *cause)
{
    const struct emergency *known = current(emergencies, unit->number);
    bool newest = report->traits & TRAIT_NEWEST, going_on = known && !known->ended_at;
    if (report->location.emergency && (newest ? !going_on : !stands_for(known, report))) {
        start(emergencies, unit, report, cause);
    } else if (going_on && newest &&
               (!report->location.emergency || !text_equals(cause, known->cause))) {
        struct emergency changed = *known;
        if (report->location.emergency) {
            changed.cause = cause;
        } else {
            changed.ended_at = report->ordered_at;
            announce(emergencies, unit, known->id, TRANSITION_END, report->logged_at);
        }
        save(emergencies, unit, &changed);
    }
}

const struct emergency *emergencies_going_on(struct emergencies *emergencies,
                                             const struct unit *unit)
{
    const struct emergency *known = current(emergencies, unit->number);
    return known && !known->ended_at ? known : NULL;
}

void emergencies_end(struct emergencies *emergencies, const struct unit *unit, time_ms now)
{
    struct emergency changed = *current(emergencies, unit->number);
    changed.ended_at = now;
    announce(emergencies, unit, changed.id, TRANSITION_END, now);
    save(emergencies, unit, &changed);
}

struct listing {
    struct clearance clearance;
    bool with_acknowledged;
};

static bool is_listed(const void *item, void *arg)
{
    const struct emergency *emergency = item;
    const struct listing *listing = arg;
    const struct unit *unit = units_at(listing->clearance.core->units, unit_of(emergency));
    return unit && (listing->with_acknowledged || !emergency->acknowledged_at) &&
           clearance_allows_id(&listing->clearance, RIGHT_LOCATE, unit->owner);
}

static const struct emergency *with_latest(const struct core *core, struct call *call,
                                           const struct emergency *emergency)
{
    struct emergency *result = arena_memdup(&call->arena, emergency, sizeof *emergency);
    struct location *latest = arena_alloc(&call->arena, sizeof *latest);
    if (latest_view(core->latest, units_at(core->units, unit_of(emergency)), call->now,
                    &call->arena, latest))
        result->latest = latest;
    return result;
}

enum status emergencies_list(struct emergencies *emergencies, struct call *call,
                             bool with_acknowledged, struct page_request request, struct page *page)
{
    struct listing listing = {.with_acknowledged = with_acknowledged};
    clearance_init(&listing.clearance, emergencies->core, &call->who);
    *page = table_page(&emergencies->by_id, &call->arena, request, is_listed, &listing);
    struct strings shown = {0};
    for (size_t i = 0; i < page->count; i++) {
        const struct emergency *emergency = with_latest(emergencies->core, call, page->items[i]);
        strings_add(&shown, &call->arena, emergency->location.ids.items[0]);
        page->items[i] = emergency;
    }
    if (shown.count)
        audit_note(emergencies->core, call, "emergency.read", shown, NULL);
    return STATUS_OK;
}

static enum status find(const struct emergencies *emergencies, struct call *call, const char *id,
                        struct listing *listing, const struct emergency **emergency)
{
    listing->with_acknowledged = true;
    clearance_init(&listing->clearance, emergencies->core, &call->who);
    *emergency = table_get(&emergencies->by_id, id);
    if (*emergency && is_listed(*emergency, listing))
        return STATUS_OK;
    if (*emergency)
        audit_refusal(emergencies->core, call, "emergency.read", (*emergency)->location.ids, id);
    return fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no such emergency");
}

enum status emergencies_get(struct emergencies *emergencies, struct call *call, const char *id,
                            const struct emergency **emergency)
{
    struct listing listing;
    enum status status = find(emergencies, call, id, &listing, emergency);
    if (status != STATUS_OK)
        return status;
    *emergency = with_latest(emergencies->core, call, *emergency);
    audit_note_locations(emergencies->core, call, "emergency.read", &(*emergency)->location, 1);
    return STATUS_OK;
}

enum status emergencies_acknowledge(struct emergencies *emergencies, struct call *call,
                                    const char *id)
{
    struct core *core = emergencies->core;
    struct listing listing;
    const struct emergency *stored;
    enum status status = find(emergencies, call, id, &listing, &stored);
    if (status != STATUS_OK)
        return status;
    const struct unit *unit = units_at(core->units, unit_of(stored));
    if (call->who.role == ROLE_USER && clearance_is_self(&listing.clearance, unit->owner))
        return audit_forbid(core, call, "emergency.acknowledge", stored->location.ids,
                            "an emergency is acknowledged by someone else");
    const struct emergency *known = current(emergencies, unit->number);
    if (known && text_equals(known->id, id) && !known->acknowledged_at) {
        struct emergency changed = *known;
        changed.acknowledged_at = call->now;
        changed.acknowledged_by = call->who.id;
        announce(emergencies, unit, id, TRANSITION_ACKNOWLEDGED, call->now);
        save(emergencies, unit, &changed);
        audit_note(core, call, "emergency.acknowledge", stored->location.ids, id);
    }
    return journal_await(core->journal, call);
}

static bool is_open_after(const void *item, void *arg)
{
    const struct emergency *emergency = item;
    return !emergency->acknowledged_at && emergency->seq > *(const int64_t *)arg;
}

void emergencies_visit_starts(const struct emergencies *emergencies, int64_t seq,
                              void (*visit)(void *arg, const struct log_entry *start), void *arg)
{
    struct arena arena = {0};
    struct page_request all = {.limit = emergencies->by_id.count + 1};
    struct page page = table_page(&emergencies->by_id, &arena, all, is_open_after, &seq);
    for (size_t i = 0; i < page.count; i++) {
        const struct emergency *emergency = page.items[i];
        visit(arg, &(struct log_entry){.seq = emergency->seq,
                                       .kind = ENTRY_EMERGENCY,
                                       .logged_at = emergency->location.received_at,
                                       .unit = unit_of(emergency),
                                       .owner = emergency->location.ids.items[0],
                                       .location = emergency->location,
                                       .subject = emergency->id,
                                       .transition = TRANSITION_START});
    }
    arena_free(&arena);
}

size_t emergencies_count_open(const struct emergencies *emergencies)
{
    size_t count = 0;
    const struct emergency *emergency;
    TABLE_FOR_EACH (emergency, &emergencies->by_id)
        count += emergency->acknowledged_at ? 0 : 1;
    return count;
}

static void forget_unit(struct core *core, struct unit *unit, UNUSED time_ms now)
{
    if (current(core->emergencies, unit->number))
        journal_put(core->journal, &core->emergencies->collection, unit_key(unit->number).text,
                    NULL);
}

/* An emergency holds a copy of a report, which may not outlast the unit's last. */
static void on_position_expired(struct watcher *watcher, const struct unit *unit, time_ms now)
{
    if (!unit->packed)
        forget_unit(CONTAINER_OF(watcher, struct emergencies, watcher)->core, (struct unit *)unit,
                    now);
}

static enum status open_emergencies(struct core *core, time_ms now, struct fault *fault)
{
    core->emergencies = mem_alloc(sizeof *core->emergencies);
    *core->emergencies =
        (struct emergencies){core, {"emergencies", &emergency_schema, apply_emergency}};
    core->emergencies->watcher.position_expired = on_position_expired;
    list_append(&core->watchers, &core->emergencies->watcher.link);
    return journal_restore(core->journal, &core->emergencies->collection, now, fault);
}

static void close_emergencies(struct core *core)
{
    list_remove(&core->watchers, &core->emergencies->watcher.link);
    table_free(&core->emergencies->by_id, free);
    free(core->emergencies->by_unit);
    free(core->emergencies);
}

const struct module emergencies_module = {open_emergencies, close_emergencies,
                                          .forget_unit = forget_unit};
