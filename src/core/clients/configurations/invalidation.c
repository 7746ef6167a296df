/*
 * Marks the units whose configuration may have changed, for config_push.c to review: after a change
 * of a configuration, of a user's memberships, or of an owner's rights. It may mark too many, since
 * a review that finds no difference sends nothing. A change for a few users is marked at once. The
 * names in a larger one wait for a task, each of them once, however many changes have named it.
 */
#include "core/clients/client_addresses.h"
#include "core/clients/configurations/config_push.h"
#include "core/clients/send_queue.h"
#include "core/module.h"
#include "core/users/rights.h"
#include "core/watcher.h"

#include <string.h>

/* In the scheduler's units. */
enum { NAME_COST = 2 };

/* In the order of service. An owner stands for the targets of that user's configurations. */
enum name_kind {
    NAME_OWNER,
    NAME_CONFIGURATION,
    NAME_USER,
    NAME_GROUP,
    NAME_ALIAS,
    NAME_KIND_COUNT
};

struct waiting_name {
    const char *id;
    struct list_link link;
    char text[];
};

struct invalidation {
    struct core *core;
    struct watcher watcher;
    struct {
        struct table by_id;
        struct list in_order;
    } waiting[NAME_KIND_COUNT];
    struct strings members; /* what is left of the group or alias that is being marked */
    uint32_t next_unit, units_left, units_end; /* a change for all goes once around the units */
    struct arena members_arena, scratch;
    struct task task;
};

static void wake(struct invalidation *invalidation)
{
    task_start(&invalidation->core->scheduler, &invalidation->task, WORK_BULK, NULL);
}

static void add_waiting(struct invalidation *invalidation, enum name_kind kind, struct strings ids)
{
    scheduler_count(&invalidation->core->scheduler, ids.count);
    STRINGS_FOR_EACH (id, ids) {
        if (table_get(&invalidation->waiting[kind].by_id, id))
            continue;
        size_t size = strlen(id) + 1;
        struct waiting_name *name = mem_alloc(sizeof *name + size);
        name->id = memcpy(name->text, id, size);
        table_put(&invalidation->waiting[kind].by_id, name);
        list_append(&invalidation->waiting[kind].in_order, &name->link);
    }
    wake(invalidation);
}

static void touch_user(struct invalidation *invalidation, const char *id,
                       enum push_priority priority)
{
    struct core *core = invalidation->core;
    struct person person;
    people_find(core, id, &person);
    arena_reset(&invalidation->scratch);
    if (person.entry &&
        configurations_applying(core->configurations, &person, &invalidation->scratch).count)
        client_addresses_add_unit(core->addresses, &person, TO_CONFIGURE, &invalidation->scratch);
    struct unit_walk walk = units_of(core->units, &person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));) {
        scheduler_count(&core->scheduler, 1);
        config_push_touch(core->config_push, unit->number, priority);
    }
}

static bool is_few(size_t count)
{
    return send_priority_for(count) == SEND_PROMPT;
}

static void visit_members(const struct core *core, enum name_kind kind, const char *id,
                          void (*visit)(void *arg, const char *member), void *arg)
{
    struct targets list = {0};
    *(kind == NAME_GROUP ? &list.groups : &list.aliases) = (struct strings){&id, 1};
    targets_visit(core, &list, visit, arg);
}

static void count_member(void *count, UNUSED const char *member)
{
    ++*(size_t *)count;
}

static bool names_few_users(const struct core *core, const struct targets *targets)
{
    size_t count = targets->ids.count;
    for (size_t i = 0; i < targets->groups.count && is_few(count); i++)
        visit_members(core, NAME_GROUP, targets->groups.items[i], count_member, &count);
    for (size_t i = 0; i < targets->aliases.count && is_few(count); i++)
        visit_members(core, NAME_ALIAS, targets->aliases.items[i], count_member, &count);
    return is_few(count);
}

static void touch_targets(struct invalidation *invalidation, const struct targets *targets)
{
    const struct core *core = invalidation->core;
    if (targets->all) {
        if (!invalidation->units_left)
            invalidation->next_unit = 0;
        invalidation->units_left = invalidation->units_end = units_end(core->units);
        wake(invalidation);
    }
    if (!names_few_users(core, targets)) {
        add_waiting(invalidation, NAME_USER, targets->ids);
        add_waiting(invalidation, NAME_GROUP, targets->groups);
        add_waiting(invalidation, NAME_ALIAS, targets->aliases);
        return;
    }
    struct arena arena = {0};
    STRINGS_FOR_EACH (id, targets_expand(core, targets, &arena))
        touch_user(invalidation, id, PUSH_SINGLE);
    arena_free(&arena);
}

/* Members are copied, since their list may change between two slices. */
static void keep_member(void *arg, const char *member)
{
    struct invalidation *invalidation = arg;
    struct arena *arena = &invalidation->members_arena;
    strings_add(&invalidation->members, arena, arena_strdup(arena, member));
}

static void touch_owned(struct invalidation *invalidation, const char *owner)
{
    struct pointers owned = multimap_get(&invalidation->core->configurations->by_user, owner);
    for (size_t i = 0; i < owned.count; i++) {
        const struct held_configuration *held = owned.items[i];
        add_waiting(invalidation, NAME_CONFIGURATION, STRINGS(held->id));
    }
}

static void touch_name(struct invalidation *invalidation, enum name_kind kind, const char *id)
{
    const struct core *core = invalidation->core;
    if (kind == NAME_OWNER) {
        touch_owned(invalidation, id);
    } else if (kind == NAME_CONFIGURATION) {
        const struct configuration *configuration = configurations_peek(core->configurations, id);
        if (configuration)
            touch_targets(invalidation, &configuration->targets);
    } else if (kind == NAME_USER) {
        touch_user(invalidation, id, PUSH_MASS);
    } else {
        arena_free(&invalidation->members_arena);
        invalidation->members = (struct strings){0};
        visit_members(core, kind, id, keep_member, invalidation);
    }
}

/* False if no name is waiting. */
static bool touch_next_name(struct invalidation *invalidation)
{
    if (invalidation->members.count) {
        invalidation->members.count--;
        touch_user(invalidation, *invalidation->members.items++, PUSH_MASS);
        return true;
    }
    for (enum name_kind kind = 0; kind < NAME_KIND_COUNT; kind++) {
        struct list_link *link = list_pop(&invalidation->waiting[kind].in_order);
        if (!link)
            continue;
        struct waiting_name *name = CONTAINER_OF(link, struct waiting_name, link);
        table_remove(&invalidation->waiting[kind].by_id, name->id);
        touch_name(invalidation, kind, name->id);
        free(name);
        return true;
    }
    return false;
}

/* False if no unit is left. */
static bool touch_next_unit(struct invalidation *invalidation)
{
    if (!invalidation->units_left)
        return false;
    invalidation->units_left--;
    invalidation->next_unit %= invalidation->units_end;
    config_push_touch(invalidation->core->config_push, invalidation->next_unit++, PUSH_MASS);
    return true;
}

static void touch_waiting(struct task *task, UNUSED time_ms now)
{
    struct invalidation *invalidation = CONTAINER_OF(task, struct invalidation, task);
    if (invalidation->core->stopping)
        return; /* every unit is reviewed after a start */
    while (scheduler_allows(task->scheduler, NAME_COST)) {
        bool had_name = touch_next_name(invalidation), had_unit = touch_next_unit(invalidation);
        if (!had_name && !had_unit)
            return;
    }
    task_continue(task);
}

static void on_configuration_changed(struct watcher *watcher, const struct configuration *changed,
                                     UNUSED time_ms now)
{
    touch_targets(CONTAINER_OF(watcher, struct invalidation, watcher), &changed->targets);
}

/* A change to a user may change their rights, and so whom their own configurations reach. */
static void on_person_changed(struct watcher *watcher, const char *id, UNUSED time_ms now)
{
    struct invalidation *invalidation = CONTAINER_OF(watcher, struct invalidation, watcher);
    struct core *core = invalidation->core;
    touch_user(invalidation, id, PUSH_MASS);
    struct person person;
    people_find(core, id, &person);
    STRINGS_FOR_EACH (owner, person_ids(&person)) {
        if (multimap_get(&core->configurations->by_user, owner).count)
            add_waiting(invalidation, NAME_OWNER, STRINGS(owner));
    }
}

static void on_grants_changed(struct watcher *watcher, const struct target_set *grantees,
                              UNUSED time_ms now)
{
    struct invalidation *invalidation = CONTAINER_OF(watcher, struct invalidation, watcher);
    const struct core *core = invalidation->core;
    const struct held_configuration *held;
    TABLE_FOR_EACH (held, &core->configurations->held) {
        const struct principal *owner = &held->configuration->owner;
        if (owner->role == ROLE_USER && principal_is_among(core, owner, grantees))
            add_waiting(invalidation, NAME_CONFIGURATION, STRINGS(held->id));
    }
}

static enum status open_invalidation(struct core *core, UNUSED time_ms now,
                                     UNUSED struct fault *fault)
{
    core->invalidation = mem_alloc(sizeof *core->invalidation);
    *core->invalidation =
        (struct invalidation){.core = core,
                              .watcher = {.person_changed = on_person_changed,
                                          .grants_changed = on_grants_changed,
                                          .configuration_changed = on_configuration_changed},
                              .task.step = touch_waiting};
    list_append(&core->watchers, &core->invalidation->watcher.link);
    return STATUS_OK;
}

static void close_invalidation(struct core *core)
{
    struct invalidation *invalidation = core->invalidation;
    list_remove(&core->watchers, &invalidation->watcher.link);
    task_stop(&invalidation->task);
    for (size_t kind = 0; kind < NAME_KIND_COUNT; kind++)
        table_free(&invalidation->waiting[kind].by_id, free);
    arena_free(&invalidation->members_arena);
    arena_free(&invalidation->scratch);
    free(invalidation);
}

const struct module invalidation_module = {.open = open_invalidation, .close = close_invalidation};
