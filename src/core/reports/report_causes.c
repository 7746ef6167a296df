#include "core/steering/attribution.h"

#include "core/units/latest.h"
#include "core/steering/provisioning.h"
#include "core/steering/queries.h"

enum { REMEMBERED_CROSSINGS = 32 };

/* The usual report has one cause, and so borrows that list. */
static void unite(struct strings *list, struct strings more, struct arena *arena)
{
    if (list->count == 0 || more.count == 0) {
        *list = list->count ? *list : more;
        return;
    }
    struct strings all = {0};
    STRINGS_FOR_EACH (text, *list)
        strings_add(&all, arena, text);
    STRINGS_FOR_EACH (text, more) {
        if (!strings_contain(*list, text))
            strings_add(&all, arena, text);
    }
    *list = all;
}

static const struct position *last_position(const struct core *core, const struct unit *unit,
                                            time_ms now, struct arena *arena)
{
    if (unit->unsettled && unit->unsettled->location.position)
        return unit->unsettled->location.position;
    struct location last;
    return latest_view(core->latest, unit, now, arena, &last) ? last.position : NULL;
}

/* Metres past the border, in the direction of the trigger. */
static double progress_of(const struct merged_trigger *area, const struct position *position)
{
    double outside = shape_distance(area->shape, position->point);
    return area->trigger.type == TRIGGER_EXIT_AREA ? outside : -outside;
}

/* An area fires at its margin, and not again until the unit has been as far back. */
static bool crosses(const struct merged_trigger *area, const struct position *from,
                    const struct position *to, uint32_t bit, uint32_t *crossed)
{
    double margin = (double)area->trigger.area->margin, progress = progress_of(area, to);
    bool fires = progress >= margin && !(*crossed & bit) && progress_of(area, from) < margin;
    if (progress >= margin)
        *crossed |= bit;
    else if (progress < -margin)
        *crossed &= ~bit;
    return fires;
}

static void watch_areas(const struct core *core, const struct unit *unit,
                        struct provision *provision, struct location *location, struct arena *arena)
{
    const struct merge *merge = provision->wanted;
    const struct position *to = location->position;
    if (!to || latest_order_of(to->measured_at, location->received_at) < unit->accepted.fix)
        return;
    const struct position *from = last_position(core, unit, location->received_at, arena);
    bool in_emergency = location->emergency && merge->client.emergency.triggers.count;
    for (size_t i = 0, covered = 0; from && i < merge->trigger_count; i++) {
        const struct merged_trigger *area = &merge->triggers[i];
        if (!area->shape)
            continue;
        uint32_t bit = covered < REMEMBERED_CROSSINGS ? (uint32_t)1 << covered : 0;
        covered++;
        if (crosses(area, from, to, bit, &provision->crossed) &&
            area->for_emergency == in_emergency)
            unite(&location->triggers, (struct strings){&area->trigger.id, 1}, arena);
    }
}

void attribution_take_report(struct core *core, const struct unit *unit,
                             const struct client_address *address, struct location *location,
                             struct arena *arena)
{
    struct provision *provision =
        provisioning_hear(core->provisioning, unit, address, location->received_at);
    if (provision->wanted && provision->wanted->covers_areas)
        watch_areas(core, unit, provision, location, arena);
    STRINGS_FOR_EACH (id, location->triggers) {
        const struct merged_trigger *cause = merge_trigger(provision->wanted, id);
        if (!cause) /* the client has yet to learn of a change */
            cause = merge_trigger(provision->acknowledged, id);
        if (cause)
            unite(&location->configuration_ids, cause->configuration_ids, arena);
    }
    if (location->report_id)
        unite(&location->configuration_ids, queries_configurations(core->queries, location), arena);
}
