#include "core/areas/fences.h"

#include "base/log.h"
#include "base/schema_json.h"
#include "core/feeds/area_table.h"
#include "core/id.h"
#include "core/units/latest.h"

#include <string.h>

#define PREFIX "fence:"

const char *fence_id(struct arena *arena, const char *subscription_id, size_t index)
{
    return arena_printf(arena, PREFIX "%s:%zu", subscription_id, index);
}

bool is_fence_id(const char *id)
{
    return strncmp(id, PREFIX, strlen(PREFIX)) == 0;
}

enum status fences_vet(const struct areas *areas, struct call *call, struct fences fences)
{
    const struct limits *limits = &areas->core->settings->limits;
    for (size_t i = 0; i < fences.count; i++) {
        struct zone *zone;
        enum status status =
            zone_new(&zone, &fences.items[i], limits->polygon_corners, &call->fault);
        zone_free(zone);
        if (status != STATUS_OK)
            return status;
    }
    if (fences.count && areas->fences.count + fences.count > limits->areas)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "there are too many areas");
    return STATUS_OK;
}

struct shape *fence_circle(const struct areas *areas, const struct area *fence)
{
    struct person person;
    people_find(areas->core, fence->around, &person);
    const struct unit *newest = NULL;
    struct unit_walk walk = units_of(areas->core->units, &person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));) {
        if (!newest || unit->accepted.fix > newest->accepted.fix)
            newest = unit;
    }
    struct geo_point centre;
    struct shape *circle = NULL;
    if (newest && presence_point(areas, newest->number, &centre))
        shape_new_circle(&circle, centre, fence->parts.items[0].radius, NULL);
    return circle;
}

bool fence_is_around(const struct core *core, const struct area *fence, const struct unit *unit)
{
    if (!fence->around)
        return false;
    struct person person;
    people_find(core, unit->owner, &person);
    return strings_contain(person_ids(&person), fence->around);
}

/* Either circle may be NULL. */
static void announce_sweep(struct areas *areas, const struct zone *zone, const struct shape *from,
                           const struct shape *to, time_ms now)
{
    struct arena arena = {0};
    struct unit_set near = unit_set_make(areas->core->units, &arena);
    const struct shape *circles[] = {from, to};
    for (size_t i = 0; i < COUNT_OF(circles); i++) {
        if (!circles[i])
            continue;
        struct geo_box box = shape_box(circles[i]);
        point_index_visit_box(latest_points(areas->core->latest), &box, unit_set_add, &near);
    }
    for (size_t i = 0; i < areas->mover_count; i++)
        unit_set_add(&near, areas->movers[i]);
    for (uint32_t number = unit_set_next(&near, 0); number != NO_UNIT;
         number = unit_set_next(&near, number + 1)) {
        const struct unit *unit = units_at(areas->core->units, number);
        struct geo_point point;
        if (!unit || !presence_point(areas, number, &point))
            continue;
        bool inside = to && shape_contains(to, point);
        if (inside != (from && shape_contains(from, point)))
            presence_announce(areas, unit, zone, inside, now);
    }
    arena_free(&arena);
}

void fences_follow(struct areas *areas, const struct unit *unit, time_ms announce_at)
{
    if (areas->followers.buckets.count == 0)
        return;
    struct person person;
    people_find(areas->core, unit->owner, &person);
    STRINGS_FOR_EACH (id, person_ids(&person)) {
        struct pointers followers = multimap_get(&areas->followers, id);
        for (size_t i = 0; i < followers.count; i++) {
            struct zone *zone = followers.items[i];
            struct shape *circle = fence_circle(areas, zone->area);
            if (announce_at)
                announce_sweep(areas, zone, zone->shapes[0], circle, announce_at);
            if (zone->shapes[0])
                shape_index_remove(areas->index, zone->shapes[0], zone);
            zone_set_circle(zone, circle);
            if (circle)
                shape_index_add(areas->index, circle, zone);
        }
    }
}

void fences_note_mover(struct areas *areas, const struct unit *unit)
{
    if (areas->followers.buckets.count == 0)
        return;
    areas->movers = mem_grow(areas->movers, &areas->mover_capacity, areas->mover_count + 1,
                             sizeof *areas->movers);
    areas->movers[areas->mover_count++] = unit->number;
}

void fences_settle(struct areas *areas)
{
    size_t kept = 0;
    for (size_t i = 0; i < areas->mover_count; i++) {
        const struct unit *unit = units_at(areas->core->units, areas->movers[i]);
        if (unit && unit->unsettled)
            areas->movers[kept++] = areas->movers[i];
    }
    areas->mover_count = kept;
}

static struct zone *raise_fence(const struct areas *areas, struct area fence, struct arena *arena)
{
    struct buf outline = {0};
    schema_write(&outline, NULL, &area_schema, &fence);
    fence.revision = id_derive(arena, 'r', STRINGS(buf_text(&outline)));
    buf_free(&outline);
    struct zone *zone;
    struct fault fault;
    if (zone_new(&zone, &fence, SIZE_MAX, &fault) != STATUS_OK)
        log_error("the stored %s is unusable: %s %s", fence.id, fault.field, fault.text);
    else if (fence.around)
        zone_set_circle(zone, fence_circle(areas, &fence));
    return zone;
}

void fences_set(struct areas *areas, const char *subscription_id, struct fences fences, time_ms now)
{
    struct arena arena = {0};
    for (size_t i = 0;; i++) {
        const char *id = fence_id(&arena, subscription_id, i);
        struct zone *old = table_get(&areas->fences, id), *zone = NULL;
        if (i < fences.count) {
            struct area fence = fences.items[i];
            fence.id = id;
            zone = raise_fence(areas, fence, &arena);
        } else if (!old) {
            break;
        }
        if (old && old->area->around)
            multimap_remove(&areas->followers, old->area->around, old);
        if (zone && zone->area->around)
            multimap_add(&areas->followers, zone->area->around, zone);
        presence_replace_zone(areas, old, zone, now);
    }
    arena_free(&arena);
}
