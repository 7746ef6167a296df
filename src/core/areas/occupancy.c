/* Who is inside which area, and the events when that changes. */
#include "core/feeds/area_table.h"
#include "core/units/latest.h"

#include <math.h>

#define SPOT_SCALE 1e7

/* Exactly 0, 0 is never a position, and so means none. */
struct spot {
    int32_t lat, lon;
};

struct footprint {
    struct spot spot;
    bool may_straddle; /* spares the others a look-up */
};

/* The zones, by revision, in which a unit still counts as on the side that it has just left. */
struct straddling {
    const char *unit;
    struct strings revisions;
};

static const struct field straddling_fields[] = {
    {FIELD(struct straddling, unit, "unit", FIELD_TEXT)},
    {FIELD(struct straddling, revisions, "revisions", FIELD_TEXT), .list = true},
};
static const struct schema straddling_schema = {SCHEMA(struct straddling, straddling_fields)};

struct revision {
    const char *name;
    const struct zone *zone;
};

struct zones {
    struct arena *arena;
    const struct zone **items;
    size_t count;
};

static bool zones_have(const struct zones *zones, const struct zone *zone)
{
    for (size_t i = 0; i < zones->count; i++) {
        if (zones->items[i] == zone)
            return true;
    }
    return false;
}

static void zones_add(void *arg, void *zone)
{
    struct zones *zones = arg;
    if (zones_have(zones, zone))
        return;
    zones->items = arena_extend(zones->arena, zones->items, zones->count, sizeof zone);
    zones->items[zones->count++] = zone;
}

static struct footprint *footprint_of(struct areas *areas, uint32_t unit)
{
    areas->footprints = mem_grow(areas->footprints, &areas->footprint_capacity, unit + (size_t)1,
                                 sizeof *areas->footprints);
    return &areas->footprints[unit];
}

static struct spot spot_of(const struct position *position)
{
    if (!position)
        return (struct spot){0};
    return (struct spot){(int32_t)lround(position->point.lat * SPOT_SCALE),
                         (int32_t)lround(position->point.lon * SPOT_SCALE)};
}

static bool spot_point(struct spot spot, struct geo_point *point)
{
    *point = (struct geo_point){spot.lat / SPOT_SCALE, spot.lon / SPOT_SCALE};
    return spot.lat || spot.lon;
}

static struct spot stored_spot(const struct areas *areas, const struct unit *unit)
{
    struct arena arena = {0};
    struct location location = {0};
    latest_view(areas->core->latest, unit, 0, &arena, &location);
    struct spot spot = spot_of(location.position);
    arena_free(&arena);
    return spot;
}

bool presence_point(const struct areas *areas, uint32_t unit, struct geo_point *point)
{
    return unit < areas->footprint_capacity && spot_point(areas->footprints[unit].spot, point);
}

bool presence_stored_point(const struct areas *areas, const struct unit *unit,
                           struct geo_point *point)
{
    return spot_point(stored_spot(areas, unit), point);
}

static struct strings stored_straddles(const struct areas *areas, uint32_t unit)
{
    const struct straddling *stored =
        areas->straddlings.count ? table_get(&areas->straddlings, unit_key(unit).text) : NULL;
    return stored ? stored->revisions : (struct strings){0};
}

static struct strings accepted_straddles(struct areas *areas, uint32_t unit)
{
    if (!footprint_of(areas, unit)->may_straddle)
        return (struct strings){0};
    const struct record_change *pending =
        journal_pending(areas->core->journal, &areas->straddling_collection, unit_key(unit).text);
    if (!pending)
        return stored_straddles(areas, unit);
    return pending->record ? ((const struct straddling *)pending->record)->revisions
                           : (struct strings){0};
}

static bool is_inside(const struct zone *zone, struct spot spot, struct strings straddles)
{
    struct geo_point point;
    return spot_point(spot, &point) &&
           zone_contains(zone, point) != strings_contain(straddles, zone->area->revision);
}

void presence_announce(struct areas *areas, const struct unit *unit, const struct zone *zone,
                       bool inside, time_ms now)
{
    if (fence_is_around(areas->core, zone->area, unit))
        return;
    struct log_entry event = {.kind = ENTRY_AREA,
                              .subject = zone->id,
                              .transition = inside ? TRANSITION_ENTER : TRANSITION_EXIT};
    latest_raise(areas->core->latest, unit, &event, now);
}

struct step {
    const struct unit *unit;
    struct geo_point to;
    struct zones was_in, is_in; /* by geometry */
    struct strings straddled, straddles;
    time_ms now;
    bool late; /* raises no event: the crossing waits for the next report */
};

/* `inside` tells the exits from the entries, so that all exits can be announced first. */
static void cross(struct areas *areas, struct step *step, const struct zone *zone, bool inside)
{
    bool before =
        zones_have(&step->was_in, zone) != strings_contain(step->straddled, zone->area->revision);
    if (before == inside || zones_have(&step->is_in, zone) != inside)
        return;
    /* A border that moves cannot be straddled. */
    if (zone->area->around || (!step->late && zone_is_clear_of(zone, step->to)))
        presence_announce(areas, step->unit, zone, inside, step->now);
    else
        strings_add(&step->straddles, &areas->scratch, zone->area->revision);
}

static void cross_all(struct areas *areas, struct step *step)
{
    struct zones left = {&areas->scratch};
    for (size_t i = 0; i < step->was_in.count; i++)
        zones_add(&left, (void *)step->was_in.items[i]);
    STRINGS_FOR_EACH (name, step->straddled) {
        const struct revision *revision = table_get(&areas->by_revision, name);
        if (revision)
            zones_add(&left, (void *)revision->zone);
    }
    for (size_t i = 0; i < left.count; i++)
        cross(areas, step, left.items[i], false);
    for (size_t i = 0; i < step->is_in.count; i++)
        cross(areas, step, step->is_in.items[i], true);
}

static bool same_names(struct strings a, struct strings b)
{
    STRINGS_FOR_EACH (name, a) {
        if (!strings_contain(b, name))
            return false;
    }
    return a.count == b.count;
}

void areas_take_report(struct areas *areas, const struct unit *unit, const struct log_entry *report)
{
    if (!(report->traits & TRAIT_NEWEST_FIX))
        return;
    struct spot *spot = &footprint_of(areas, unit->number)->spot, from = *spot;
    *spot = spot_of(report->location.position);
    if (areas->by_revision.count == 0)
        return;
    arena_reset(&areas->scratch);
    struct step step = {unit,
                        .was_in = {&areas->scratch},
                        .is_in = {&areas->scratch},
                        .straddled = accepted_straddles(areas, unit->number),
                        .now = report->logged_at,
                        .late = !(report->traits & TRAIT_NEWEST)};
    struct geo_point before;
    if (spot_point(from, &before))
        shape_index_visit(areas->index, before, zones_add, &step.was_in);
    spot_point(*spot, &step.to);
    shape_index_visit(areas->index, step.to, zones_add, &step.is_in);
    cross_all(areas, &step);
    fences_note_mover(areas, unit);
    fences_follow(areas, unit, step.now);
    if (same_names(step.straddles, step.straddled))
        return;
    struct unit_key key = unit_key(unit->number);
    footprint_of(areas, unit->number)->may_straddle = true;
    journal_put(areas->core->journal, &areas->straddling_collection, key.text,
                step.straddles.count ? &(struct straddling){key.text, step.straddles} : NULL);
}

bool areas_hold(const struct areas *areas, const char *id, const struct unit *unit)
{
    const struct zone *zone = table_get(&areas->zones, id);
    return zone && is_inside(zone, stored_spot(areas, unit), stored_straddles(areas, unit->number));
}

struct unit_set presence_candidates(const struct areas *areas, const struct zone *zone,
                                    struct arena *arena)
{
    struct unit_set set = unit_set_make(areas->core->units, arena);
    for (size_t i = 0; i < zone->shape_count; i++) {
        struct geo_box box = shape_box(zone->shapes[i]);
        point_index_visit_box(latest_points(areas->core->latest), &box, unit_set_add, &set);
    }
    const struct straddling *straddling;
    TABLE_FOR_EACH (straddling, &areas->straddlings) {
        uint32_t number = unit_of_key(straddling->unit);
        if (number < set.end && strings_contain(straddling->revisions, zone->area->revision))
            unit_set_add(&set, number);
    }
    return set;
}

/* Goes by what has been accepted, since the events of those reports are in the log before these. */
static void announce_redrawing(struct areas *areas, const struct zone *old, const struct zone *zone,
                               time_ms now)
{
    for (uint32_t number = 0; number < areas->footprint_capacity; number++) {
        const struct unit *unit = units_at(areas->core->units, number);
        if (!unit)
            continue;
        struct spot spot = areas->footprints[number].spot;
        bool inside = is_inside(zone, spot, (struct strings){0});
        if (inside != is_inside(old, spot, accepted_straddles(areas, number)))
            presence_announce(areas, unit, zone, inside, now);
    }
}

static struct table *table_of(struct areas *areas, const struct zone *zone)
{
    return is_fence_id(zone->id) ? &areas->fences : &areas->zones;
}

static void index_zone(struct areas *areas, struct zone *zone)
{
    struct revision *revision = mem_alloc(sizeof *revision);
    *revision = (struct revision){zone->area->revision, zone};
    table_put(&areas->by_revision, revision);
    table_put(table_of(areas, zone), zone);
    for (size_t i = 0; i < zone->shape_count; i++)
        shape_index_add(areas->index, zone->shapes[i], zone);
}

static void unindex_zone(struct areas *areas, const struct zone *zone)
{
    free(table_remove(&areas->by_revision, zone->area->revision));
    table_remove(table_of(areas, zone), zone->id);
    for (size_t i = 0; i < zone->shape_count; i++)
        shape_index_remove(areas->index, zone->shapes[i], zone);
}

void presence_replace_zone(struct areas *areas, struct zone *old, struct zone *zone, time_ms now)
{
    bool redrawn = old && zone && !text_equals(old->area->revision, zone->area->revision);
    if (redrawn)
        announce_redrawing(areas, old, zone, now);
    if (old && (redrawn || !zone) && !is_fence_id(old->id))
        journal_append(
            areas->core->journal,
            &(struct log_entry){.kind = ENTRY_AREA,
                                .logged_at = now,
                                .unit = NO_UNIT,
                                .subject = old->id,
                                .transition = zone ? TRANSITION_REDRAWN : TRANSITION_ENDED});
    if (old)
        unindex_zone(areas, old);
    if (zone)
        index_zone(areas, zone);
    zone_free(old);
}

static void apply_straddling(struct collection *collection, const char *key, const void *record,
                             UNUSED time_ms now)
{
    struct areas *areas = CONTAINER_OF(collection, struct areas, straddling_collection);
    footprint_of(areas, unit_of_key(key))->may_straddle = true;
    free(table_remove(&areas->straddlings, key));
    if (record && !units_at(areas->core->units, unit_of_key(key)))
        journal_put(areas->core->journal, collection, key, NULL);
    else if (record)
        table_put(&areas->straddlings, schema_clone(&straddling_schema, record));
}

static void on_dropped(struct watcher *watcher, const struct log_entry *entry, UNUSED time_ms now)
{
    struct areas *areas = CONTAINER_OF(watcher, struct areas, watcher);
    const struct unit *unit = units_at(areas->core->units, entry->unit);
    if (unit && (entry->traits & TRAIT_NEWEST_FIX) && !unit->unsettled) {
        footprint_of(areas, unit->number)->spot = stored_spot(areas, unit);
        fences_follow(areas, unit, 0);
    }
}

static void on_settled(struct watcher *watcher, UNUSED enum status status, UNUSED time_ms now)
{
    fences_settle(CONTAINER_OF(watcher, struct areas, watcher));
}

void presence_forget(struct areas *areas, const struct unit *unit)
{
    if (accepted_straddles(areas, unit->number).count)
        journal_put(areas->core->journal, &areas->straddling_collection,
                    unit_key(unit->number).text, NULL);
    footprint_of(areas, unit->number)->spot = (struct spot){0};
    fences_follow(areas, unit, 0);
}

static void on_position_expired(struct watcher *watcher, const struct unit *unit,
                                UNUSED time_ms now)
{
    if (!unit->accepted.fix)
        presence_forget(CONTAINER_OF(watcher, struct areas, watcher), unit);
}

enum status presence_open(struct areas *areas, time_ms now, struct fault *fault)
{
    struct core *core = areas->core;
    areas->index = shape_index_new();
    areas->straddling_collection =
        (struct collection){"straddlings", &straddling_schema, apply_straddling};
    areas->watcher = (struct watcher){
        .dropped = on_dropped, .settled = on_settled, .position_expired = on_position_expired};
    list_append(&core->watchers, &areas->watcher.link);
    for (uint32_t number = 0; number < units_end(core->units); number++) {
        const struct unit *unit = units_at(core->units, number);
        if (unit)
            footprint_of(areas, number)->spot = stored_spot(areas, unit);
    }
    return journal_restore(core->journal, &areas->straddling_collection, now, fault);
}

void presence_close(struct areas *areas)
{
    list_remove(&areas->core->watchers, &areas->watcher.link);
    shape_index_free(areas->index);
    table_free(&areas->straddlings, free);
    table_free(&areas->by_revision, free);
    table_free(&areas->zones, zone_free);
    table_free(&areas->fences, zone_free);
    multimap_free(&areas->followers);
    arena_free(&areas->scratch);
    free(areas->movers);
    free(areas->footprints);
}
