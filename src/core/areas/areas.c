/* What callers may do to areas. presence.c keeps track of who is inside them. */
#include "base/log.h"
#include "core/audit.h"
#include "core/feeds/area_table.h"
#include "core/id.h"
#include "core/module.h"
#include "core/users/rights.h"

#include <string.h>

const struct area *areas_peek(const struct areas *areas, const char *id)
{
    const struct zone *zone = table_get(&areas->zones, id);
    return zone ? zone->area : NULL;
}

enum status areas_check(const struct areas *areas, struct strings ids, struct fault *fault)
{
    STRINGS_FOR_EACH (id, ids) {
        if (!areas_peek(areas, id))
            return fault_set(fault, STATUS_INVALID, "areas", "there is no area %s", id);
    }
    return STATUS_OK;
}

bool areas_contain(const struct areas *areas, const char *id, struct geo_point point)
{
    const struct zone *zone = table_get(&areas->zones, id);
    return zone && zone_contains(zone, point);
}

static void apply_area(struct collection *collection, const char *id, const void *record,
                       time_ms now)
{
    struct areas *areas = CONTAINER_OF(collection, struct areas, collection);
    struct zone *zone = NULL;
    struct fault fault;
    if (record && zone_new(&zone, record, SIZE_MAX, &fault) != STATUS_OK)
        log_error("the stored area %s is unusable: %s %s", id, fault.field, fault.text);
    presence_replace_zone(areas, table_get(&areas->zones, id), zone, now);
    WATCHERS_TELL(areas->core, area_changed, id, now);
}

static enum status require_access(const struct areas *areas, struct call *call, const char *action,
                                  struct clearance *clearance)
{
    clearance_init(clearance, areas->core, &call->who);
    if (clearance_may_subscribe(clearance))
        return STATUS_OK;
    return audit_forbid(areas->core, call, action, NOBODY, "this needs the right to subscribe");
}

/* As it will be once all that has been accepted is on disk. */
static const struct area *current(const struct areas *areas, const char *id)
{
    const struct record_change *pending =
        journal_pending(areas->core->journal, &areas->collection, id);
    return pending ? pending->record : areas_peek(areas, id);
}

static enum status require_own(const struct areas *areas, struct call *call, const char *action,
                               const struct clearance *clearance, const char *id)
{
    const struct area *area = current(areas, id);
    if (!area)
        return fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no area %s", id);
    if (!clearance_owns(clearance, &area->owner))
        return audit_forbid(areas->core, call, action, NOBODY, "the area is someone else's");
    return STATUS_OK;
}

static bool same_outline(const struct area *a, const struct area *b)
{
    struct buf first = {0}, second = {0};
    schema_pack(&area_schema, &(struct area){.parts = a->parts, .margin = a->margin}, &first);
    schema_pack(&area_schema, &(struct area){.parts = b->parts, .margin = b->margin}, &second);
    bool same = first.length == second.length && memcmp(first.data, second.data, first.length) == 0;
    buf_free(&first);
    buf_free(&second);
    return same;
}

static enum status vet_area(const struct areas *areas, struct call *call,
                            const struct clearance *clearance, enum area_write how,
                            const struct area *input, struct area *area)
{
    struct core *core = areas->core;
    struct zone *zone = NULL;
    enum status status = input_vet(core, call, &area_schema, input, area);
    if (status == STATUS_OK)
        status = zone_new(&zone, area, core->settings->limits.polygon_corners, &call->fault);
    zone_free(zone);
    if (status != STATUS_OK)
        return status;
    area->id = area->id ? area->id : id_invent(&call->arena, 'a');
    if (is_fence_id(area->id))
        return fault_set(&call->fault, STATUS_INVALID, "id", "must not begin with \"fence:\"");
    area->around = NULL;
    const struct area *old = current(areas, area->id);
    if (old && how == AREA_CREATE)
        return fault_set(&call->fault, STATUS_CONFLICT, "id", "the area %s exists", area->id);
    area->owner =
        old ? *(struct principal *)schema_copy(&principal_schema, &old->owner, &call->arena)
            : call->who;
    area->revision = old && same_outline(old, area) ? arena_strdup(&call->arena, old->revision)
                                                    : id_invent(&call->arena, 'r');
    return old || how == AREA_REPLACE ? require_own(areas, call, "area.put", clearance, area->id)
                                      : STATUS_OK;
}

static bool has_room_for(const struct areas *areas, const struct area *items, size_t count)
{
    size_t added = 0;
    for (size_t i = 0; i < count; i++)
        added += current(areas, items[i].id) ? 0 : 1;
    return !added || areas->zones.count + added <= areas->core->settings->limits.areas;
}

enum status areas_put(struct areas *areas, struct call *call, const struct area *items,
                      size_t count, enum area_write how, const struct area **stored)
{
    struct core *core = areas->core;
    struct clearance clearance;
    struct area *vetted = arena_alloc(&call->arena, count * sizeof *vetted);
    enum status status = require_access(areas, call, "area.put", &clearance);
    for (size_t i = 0; status == STATUS_OK && i < count; i++)
        status = vet_area(areas, call, &clearance, how, &items[i], &vetted[i]);
    if (status == STATUS_OK && !has_room_for(areas, vetted, count))
        return fault_set(&call->fault, STATUS_BUSY, NULL, "there are too many areas");
    if (status == STATUS_OK)
        status = journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
    if (status != STATUS_OK)
        return status;
    for (size_t i = 0; i < count; i++) {
        journal_put(core->journal, &areas->collection, vetted[i].id, &vetted[i]);
        audit_note(core, call, "area.put", NOBODY, vetted[i].id);
    }
    *stored = vetted;
    return journal_await_effects(core->journal, call);
}

enum status areas_remove(struct areas *areas, struct call *call, struct strings ids)
{
    struct core *core = areas->core;
    struct clearance clearance;
    enum status status = require_access(areas, call, "area.remove", &clearance);
    for (size_t i = 0; status == STATUS_OK && i < ids.count; i++)
        status = require_own(areas, call, "area.remove", &clearance, ids.items[i]);
    if (status != STATUS_OK)
        return status;
    STRINGS_FOR_EACH (id, ids) {
        journal_put(core->journal, &areas->collection, id, NULL);
        audit_note(core, call, "area.remove", NOBODY, id);
    }
    return journal_await_effects(core->journal, call);
}

enum status areas_get(struct areas *areas, struct call *call, const char *id,
                      const struct area **area)
{
    struct clearance clearance;
    enum status status = require_access(areas, call, "area.read", &clearance);
    if (status != STATUS_OK)
        return status;
    *area = areas_peek(areas, id);
    return *area ? STATUS_OK
                 : fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no area %s", id);
}

enum status areas_list(struct areas *areas, struct call *call, struct page_request request,
                       struct page *page)
{
    struct clearance clearance;
    enum status status = require_access(areas, call, "area.read", &clearance);
    if (status != STATUS_OK)
        return status;
    *page = table_page(&areas->zones, &call->arena, request, NULL, NULL);
    for (size_t i = 0; i < page->count; i++)
        page->items[i] = ((const struct zone *)page->items[i])->area;
    return STATUS_OK;
}

enum status areas_list_inside(struct areas *areas, struct call *call, const char *id,
                              struct page_request request, struct location_page *page)
{
    const struct area *area;
    enum status status = areas_get(areas, call, id, &area);
    if (status != STATUS_OK)
        return status;
    struct unit_set near = presence_candidates(areas, table_get(&areas->zones, id), &call->arena);
    struct unit_set inside = unit_set_make(areas->core->units, &call->arena);
    for (uint32_t number = unit_set_next(&near, 0); number != NO_UNIT;
         number = unit_set_next(&near, number + 1)) {
        const struct unit *unit = units_at(areas->core->units, number);
        if (unit && areas_hold(areas, id, unit))
            unit_set_add(&inside, number);
    }
    return locations_find_among(areas->core, call, &inside, &(struct location_filter){0}, request,
                                page);
}

static void forget_unit(struct core *core, struct unit *unit, UNUSED time_ms now)
{
    presence_forget(core->areas, unit);
}

/* Others may be watching the person's areas, so these stay, and pass to the administrators. */
static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    const struct zone *zone;
    TABLE_FOR_EACH (zone, &core->areas->zones) {
        const struct area *area = current(core->areas, zone->area->id);
        if (!area || is_fence_id(area->id) || area->owner.role != ROLE_USER ||
            !strings_contain(person_ids(person), area->owner.id))
            continue;
        struct area orphan = *area;
        orphan.owner = (struct principal){ROLE_ADMIN, "admin"};
        journal_put(core->journal, &core->areas->collection, orphan.id, &orphan);
    }
}

static enum status open_areas(struct core *core, time_ms now, struct fault *fault)
{
    core->areas = mem_alloc(sizeof *core->areas);
    *core->areas = (struct areas){core, {"areas", &area_schema, apply_area}};
    enum status status = presence_open(core->areas, now, fault);
    return status == STATUS_OK
               ? journal_restore(core->journal, &core->areas->collection, now, fault)
               : status;
}

static void close_areas(struct core *core)
{
    presence_close(core->areas);
    free(core->areas);
}

const struct module areas_module = {open_areas, close_areas, .forget_unit = forget_unit,
                                    .erase_person = erase_person};
