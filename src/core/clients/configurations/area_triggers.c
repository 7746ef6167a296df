#include "core/steering/borders.h"

#include "base/log.h"
#include "core/areas/areas.h"

struct drawing {
    const struct core *core;
    struct arena *arena;
    struct triggers triggers;
    const char *inexact; /* an area that a client can take only as a polygon that covers it */
};

static void add_part(struct drawing *drawing, enum trigger_type type, const struct area *area,
                     const struct area_part *part)
{
    struct arena *arena = drawing->arena;
    struct trigger_area border = {part->centre, part->radius};
    if (!part->centre) {
        struct outline outline = area_part_outline(part);
        border.corners = (struct ring){arena_memdup(arena, outline.corners, sizeof outline.corners),
                                       outline.count};
        drawing->inexact = outline.exact ? drawing->inexact : area->id;
    }
    struct triggers *triggers = &drawing->triggers;
    struct trigger *items = arena_extend(arena, triggers->items, triggers->count, sizeof *items);
    items[triggers->count++] =
        (struct trigger){.type = type, .area = arena_memdup(arena, &border, sizeof border)};
    triggers->items = items;
}

static void add_areas(struct drawing *drawing, enum trigger_type type, struct strings ids)
{
    STRINGS_FOR_EACH (id, ids) {
        const struct area *area = areas_peek(drawing->core->areas, id);
        for (size_t i = 0; area && i < area->parts.count; i++)
            add_part(drawing, type, area, &area->parts.items[i]);
    }
}

static enum status draw(struct drawing *drawing, struct configuration *configuration,
                        struct fault *fault)
{
    struct reporting *normal = &configuration->normal;
    struct scrutiny scrutiny = {drawing->arena, &drawing->core->settings->limits, fault};
    add_areas(drawing, TRIGGER_ENTER_AREA, configuration->entering);
    add_areas(drawing, TRIGGER_EXIT_AREA, configuration->leaving);
    normal->triggers = drawing->triggers;
    *normal = *(struct reporting *)schema_copy(&reporting_schema, normal, drawing->arena);
    enum status status = schema_vet(&reporting_schema, normal, &scrutiny);
    if (status == STATUS_OK)
        status = reporting_vet(normal, &scrutiny);
    if (status != STATUS_OK)
        fault_within(fault, "areas");
    return status;
}

enum status borders_draw(const struct core *core, struct configuration *configuration,
                         struct arena *arena, struct fault *fault)
{
    if (!configuration->entering.count && !configuration->leaving.count)
        return STATUS_OK;
    struct drawing drawing = {core, arena};
    enum status status = draw(&drawing, configuration, fault);
    if (status == STATUS_OK && drawing.inexact)
        return fault_set(
            fault, STATUS_INVALID, "areas",
            "a client can watch only circles and polygons of up to %d corners, which %s is not",
            OUTLINE_MAX_CORNERS, drawing.inexact);
    return status;
}

static void redraw(struct configurations *configurations, const struct configuration *old)
{
    struct arena arena = {0};
    struct configuration configuration = *old;
    struct fault fault;
    configuration.immediate = false;
    if (draw(&(struct drawing){configurations->core, &arena}, &configuration, &fault) == STATUS_OK)
        configurations_write(configurations, &configuration);
    else
        log_error("the configuration %s keeps its old borders: %s %s", old->id, fault.field,
                  fault.text);
    arena_free(&arena);
}

void borders_redraw(struct watcher *watcher, const char *area_id, UNUSED time_ms now)
{
    struct configurations *configurations = CONTAINER_OF(watcher, struct configurations, watcher);
    const struct held_configuration *held;
    TABLE_FOR_EACH (held, &configurations->held) {
        if (!strings_contain(held->configuration->entering, area_id) &&
            !strings_contain(held->configuration->leaving, area_id))
            continue;
        const struct configuration *newest = configurations_newest(configurations, held->id);
        if (newest && (newest->entering.count || newest->leaving.count))
            redraw(configurations, newest);
    }
}
