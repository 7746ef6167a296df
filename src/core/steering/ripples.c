/* Finds the units that a change of a configuration, a membership or a right may concern. */
#include "core/module.h"
#include "base/name_set.h"
#include "core/steering/clients.h"
#include "core/steering/errands.h"
#include "core/steering/provisioning.h"
#include "core/watcher.h"

struct ripples {
    struct core *core;
    struct watcher watcher;
    struct name_set owners; /* who have changed, and whose configurations are yet to be followed */
    struct arena owners_arena, scratch;
    struct timer follow_owners;
};

static void touch_user(struct ripples *ripples, const char *id, enum haste haste, time_ms now)
{
    struct core *core = ripples->core;
    struct person person;
    people_find(core, id, &person);
    arena_reset(&ripples->scratch);
    if (person.entry &&
        configurations_applying(core->configurations, &person, &ripples->scratch).count)
        clients_enlist(core->clients, &person, TO_CONFIGURE, &ripples->scratch);
    struct unit_walk walk = units_of(core->units, &person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));)
        provisioning_touch(core->provisioning, unit->number, haste, now);
}

static void touch_targets(struct ripples *ripples, const struct targets *targets, time_ms now)
{
    const struct core *core = ripples->core;
    for (uint32_t number = 0; targets->all && number < units_end(core->units); number++)
        provisioning_touch(core->provisioning, number, HASTE_MASS, now);
    struct arena arena = {0};
    struct strings ids = targets_expand(core, targets, &arena);
    enum haste haste = errand_lane_for(ids.count) == LANE_PROMPT ? HASTE_SINGLE : HASTE_MASS;
    STRINGS_FOR_EACH (id, ids)
        touch_user(ripples, id, haste, now);
    arena_free(&arena);
}

static void on_configuration_changed(struct watcher *watcher, const struct configuration *changed,
                                     time_ms now)
{
    touch_targets(CONTAINER_OF(watcher, struct ripples, watcher), &changed->targets, now);
}

static void follow_owners(struct timer *timer, time_ms now)
{
    struct ripples *ripples = CONTAINER_OF(timer, struct ripples, follow_owners);
    struct strings owners = name_set_take(&ripples->owners);
    STRINGS_FOR_EACH (owner, owners) {
        struct pointers owned = multimap_get(&ripples->core->configurations->by_user, owner);
        for (size_t i = 0; i < owned.count; i++) {
            const struct held_configuration *held = owned.items[i];
            touch_targets(ripples, &held->configuration->targets, now);
        }
    }
    arena_free(&ripples->owners_arena);
}

/* One commit may change an owner many times, so their configurations wait until it is over. */
static void on_person_changed(struct watcher *watcher, const char *id, time_ms now)
{
    struct ripples *ripples = CONTAINER_OF(watcher, struct ripples, watcher);
    struct core *core = ripples->core;
    touch_user(ripples, id, HASTE_MASS, now);
    struct person person;
    people_find(core, id, &person);
    STRINGS_FOR_EACH (owner, person_ids(&person)) {
        if (multimap_get(&core->configurations->by_user, owner).count == 0)
            continue;
        name_set_add(&ripples->owners, &ripples->owners_arena, owner);
        timers_start(&core->timers, &ripples->follow_owners, now);
    }
}

static enum status open_ripples(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->ripples = mem_alloc(sizeof *core->ripples);
    *core->ripples = (struct ripples){
        core,
        {.person_changed = on_person_changed, .configuration_changed = on_configuration_changed},
        .follow_owners.fire = follow_owners};
    list_append(&core->watchers, &core->ripples->watcher.link);
    return STATUS_OK;
}

static void close_ripples(struct core *core)
{
    struct ripples *ripples = core->ripples;
    list_remove(&core->watchers, &ripples->watcher.link);
    timers_stop(&core->timers, &ripples->follow_owners);
    name_set_take(&ripples->owners);
    arena_free(&ripples->owners_arena);
    arena_free(&ripples->scratch);
    free(ripples);
}

const struct module ripples_module = {open_ripples, close_ripples};
