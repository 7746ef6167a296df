/*
 * Marks the units whose configuration may have changed, for config_push.c to review: after a change
 * of a configuration, of a user's memberships, or of an owner's rights. It may mark too many, since
 * a review that finds no difference sends nothing.
 */
#include "base/name_set.h"
#include "core/clients/client_addresses.h"
#include "core/clients/configurations/config_push.h"
#include "core/clients/send_queue.h"
#include "core/module.h"
#include "core/watcher.h"

struct invalidation {
    struct core *core;
    struct watcher watcher;
    struct name_set owners; /* changed owners whose targets are yet to be marked */
    struct arena owners_arena, scratch;
    struct timer touch_owned;
};

static void touch_user(struct invalidation *invalidation, const char *id,
                       enum push_priority priority, time_ms now)
{
    struct core *core = invalidation->core;
    struct person person;
    people_find(core, id, &person);
    arena_reset(&invalidation->scratch);
    if (person.entry &&
        configurations_applying(core->configurations, &person, &invalidation->scratch).count)
        client_addresses_add_unit(core->addresses, &person, TO_CONFIGURE, &invalidation->scratch);
    struct unit_walk walk = units_of(core->units, &person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));)
        config_push_touch(core->config_push, unit->number, priority, now);
}

static void touch_targets(struct invalidation *invalidation, const struct targets *targets,
                          time_ms now)
{
    const struct core *core = invalidation->core;
    for (uint32_t number = 0; targets->all && number < units_end(core->units); number++)
        config_push_touch(core->config_push, number, PUSH_MASS, now);
    struct arena arena = {0};
    struct strings ids = targets_expand(core, targets, &arena);
    enum push_priority priority =
        send_priority_for(ids.count) == SEND_PROMPT ? PUSH_SINGLE : PUSH_MASS;
    STRINGS_FOR_EACH (id, ids)
        touch_user(invalidation, id, priority, now);
    arena_free(&arena);
}

static void on_configuration_changed(struct watcher *watcher, const struct configuration *changed,
                                     time_ms now)
{
    touch_targets(CONTAINER_OF(watcher, struct invalidation, watcher), &changed->targets, now);
}

static void touch_owned(struct timer *timer, time_ms now)
{
    struct invalidation *invalidation = CONTAINER_OF(timer, struct invalidation, touch_owned);
    struct strings owners = name_set_take(&invalidation->owners);
    STRINGS_FOR_EACH (owner, owners) {
        struct pointers owned = multimap_get(&invalidation->core->configurations->by_user, owner);
        for (size_t i = 0; i < owned.count; i++) {
            const struct held_configuration *held = owned.items[i];
            touch_targets(invalidation, &held->configuration->targets, now);
        }
    }
    arena_free(&invalidation->owners_arena);
}

/*
 * A change to a user may change their rights, and so whom their own configurations reach. One
 * commit may change a user many times, so those targets are marked once, from a timer.
 */
static void on_person_changed(struct watcher *watcher, const char *id, time_ms now)
{
    struct invalidation *invalidation = CONTAINER_OF(watcher, struct invalidation, watcher);
    struct core *core = invalidation->core;
    touch_user(invalidation, id, PUSH_MASS, now);
    struct person person;
    people_find(core, id, &person);
    STRINGS_FOR_EACH (owner, person_ids(&person)) {
        if (multimap_get(&core->configurations->by_user, owner).count == 0)
            continue;
        name_set_add(&invalidation->owners, &invalidation->owners_arena, owner);
        timers_start(&core->timers, &invalidation->touch_owned, now);
    }
}

static enum status open_invalidation(struct core *core, UNUSED time_ms now,
                                     UNUSED struct fault *fault)
{
    core->invalidation = mem_alloc(sizeof *core->invalidation);
    *core->invalidation =
        (struct invalidation){.core = core,
                              .watcher = {.person_changed = on_person_changed,
                                          .configuration_changed = on_configuration_changed},
                              .touch_owned.fire = touch_owned};
    list_append(&core->watchers, &core->invalidation->watcher.link);
    return STATUS_OK;
}

static void close_invalidation(struct core *core)
{
    struct invalidation *invalidation = core->invalidation;
    list_remove(&core->watchers, &invalidation->watcher.link);
    timers_stop(&core->timers, &invalidation->touch_owned);
    name_set_take(&invalidation->owners);
    arena_free(&invalidation->owners_arena);
    arena_free(&invalidation->scratch);
    free(invalidation);
}

const struct module invalidation_module = {.open = open_invalidation, .close = close_invalidation};
