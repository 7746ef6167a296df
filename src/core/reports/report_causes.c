#include "core/reports/report_causes.h"

#include "core/clients/configurations/config_push.h"
#include "core/clients/requests/unit_queries.h"
#include "core/units/latest.h"

enum { REMEMBERED_CROSSINGS = 32 };

/*
 * Adds `more` to `list`. Most reports have one cause, so an empty list borrows instead of copying.
 */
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

static enum crossing crossing_at(const struct merged_trigger *area, const struct position *position)
{
    double outside = shape_distance(area->shape, position->point);
    return shape_crossing(area->trigger.type == TRIGGER_EXIT_AREA ? outside : -outside,
                          (double)area->trigger.area->margin);
}

/* An area fires at its margin, and not again until the unit has been as far back. */
static bool crosses(const struct merged_trigger *area, const struct position *from,
                    const struct position *to, uint32_t bit, uint32_t *crossed)
{
    enum crossing crossing = crossing_at(area, to);
    bool fires = crossing == CROSSING_COMPLETE && !(*crossed & bit) &&
                 crossing_at(area, from) != CROSSING_COMPLETE;
    if (crossing == CROSSING_COMPLETE)
        *crossed |= bit;
    else if (crossing == CROSSING_UNDONE)
        *crossed &= ~bit;
    return fires;
}

static void watch_areas(const struct core *core, const struct unit *unit,
                        struct client_config *client_config, struct location *location,
                        struct arena *arena)
{
    const struct merge *merge = client_config->wanted;
    const struct position *to = location->position;
    struct position last,
        *from = latest_accepted_position(core->latest, unit, &last) ? &last : NULL;
    bool in_emergency = location->emergency && merge->client.emergency.triggers.count;
    for (size_t i = 0, covered = 0; from && i < merge->trigger_count; i++) {
        const struct merged_trigger *area = &merge->triggers[i];
        if (!area->shape)
            continue;
        uint32_t bit = covered < REMEMBERED_CROSSINGS ? (uint32_t)1 << covered : 0;
        covered++;
        if (crosses(area, from, to, bit, &client_config->crossed) &&
            area->for_emergency == in_emergency)
            unite(&location->triggers, (struct strings){&area->trigger.id, 1}, arena);
    }
}

void report_causes_add(struct core *core, const struct unit *unit,
                       const struct client_address *address, struct log_entry *report,
                       struct arena *arena)
{
    struct location *location = &report->location;
    struct client_config *client_config = config_push_hear(core->config_push, unit, address);
    if (client_config->wanted && client_config->wanted->covers_areas &&
        report->traits & TRAIT_NEWEST_FIX)
        watch_areas(core, unit, client_config, location, arena);
    STRINGS_FOR_EACH (id, location->triggers) {
        const struct merged_trigger *cause = merge_trigger(client_config->wanted, id);
        if (!cause) /* the client has yet to learn of a change */
            cause = merge_trigger(client_config->acknowledged, id);
        if (cause)
            unite(&location->configuration_ids, cause->configuration_ids, arena);
    }
    if (location->report_id)
        unite(&location->configuration_ids,
              unit_queries_configurations(core->unit_queries, location), arena);
}
