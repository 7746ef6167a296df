#include "core/clients/configurations/configuration_table.h"

#include "core/feeds/subscriptions.h"
#include "core/module.h"
#include "core/users/rights.h"
#include "core/steering/borders.h"

#include <string.h>

#define RETRY_INTERVAL SECOND

static bool is_allowed(const struct held_configuration *held, const struct person *person)
{
    const struct core *core = held->table->core;
    struct clearance owner;
    clearance_init(&owner, core, &held->configuration->owner);
    return !target_set_holds(core, held->except, person) &&
           clearance_allows(&owner, RIGHT_CONFIGURE, person);
}

struct sighting {
    const void *sought;
    bool seen;
};

static void look_for(void *arg, void *item)
{
    struct sighting *sighting = arg;
    sighting->seen |= item == sighting->sought;
}

bool configuration_reaches(const struct held_configuration *held, const struct person *person)
{
    struct sighting sighting = {held};
    target_index_visit(&held->table->by_target, held->table->core, person, look_for, &sighting);
    return sighting.seen && is_allowed(held, person);
}

struct gathering {
    struct arena *arena;
    struct held_configurations found;
};

static void gather(void *arg, void *item)
{
    struct gathering *gathering = arg;
    struct held_configurations *found = &gathering->found;
    found->items = arena_extend(gathering->arena, found->items, found->count, sizeof *found->items);
    found->items[found->count++] = item;
}

static int compare_ages(const void *a, const void *b)
{
    const struct configuration *one = (*(const struct held_configuration *const *)a)->configuration;
    const struct configuration *two = (*(const struct held_configuration *const *)b)->configuration;
    if (one->created_at != two->created_at)
        return one->created_at < two->created_at ? -1 : 1;
    return strcmp(one->id, two->id);
}

struct held_configurations configurations_applying(const struct configurations *configurations,
                                                   const struct person *person, struct arena *arena)
{
    struct gathering gathering = {arena};
    target_index_visit(&configurations->by_target, configurations->core, person, gather,
                       &gathering);
    struct held_configurations found = gathering.found, kept = {found.items};
    if (found.count > 1)
        qsort(found.items, found.count, sizeof *found.items, compare_ages);
    for (size_t i = 0; i < found.count; i++) {
        const struct held_configuration *held = found.items[i];
        bool repeated = kept.count && kept.items[kept.count - 1] == held;
        if (!repeated && held->in_force && is_allowed(held, person))
            kept.items[kept.count++] = held;
    }
    return kept;
}

const struct configuration *configurations_peek(const struct configurations *configurations,
                                                const char *id)
{
    const struct held_configuration *held = id ? table_get(&configurations->held, id) : NULL;
    return held ? held->configuration : NULL;
}

const struct configuration *configurations_newest(struct configurations *configurations,
                                                  const char *id)
{
    const struct record_change *change =
        id ? journal_pending(configurations->core->journal, &configurations->collection, id) : NULL;
    return change ? change->record : configurations_peek(configurations, id);
}

static void detach_callback(struct configurations *configurations, const char *id)
{
    const struct configuration *old = configurations_newest(configurations, id);
    if (old && old->callback)
        subscriptions_detach(configurations->core->subscriptions, id);
}

void configurations_write(struct configurations *configurations,
                          const struct configuration *configuration)
{
    struct core *core = configurations->core;
    struct subscription subscription = {
        .id = configuration->id,
        .targets = configuration->targets,
        .events = 1U << EVENT_LOCATION,
        .min_interval = configuration->normal.min_interval * SECOND,
        .callback = configuration->callback,
        .secret = configuration->secret,
        .without_current = true,
        .owner = configuration->owner,
        .dialect = configuration->dialect,
        .context = configuration->context,
        .configuration_id = configuration->id,
    };
    if (configuration->callback)
        subscriptions_attach(core->subscriptions, &subscription);
    else
        detach_callback(configurations, configuration->id);
    journal_put(core->journal, &configurations->collection, configuration->id, configuration);
}

void configurations_erase(struct configurations *configurations, const char *id)
{
    detach_callback(configurations, id);
    journal_put(configurations->core->journal, &configurations->collection, id, NULL);
}

static bool has_expired(const struct configuration *configuration, time_ms now)
{
    return configuration->expires_at && configuration->expires_at <= now;
}

static void follow_clock(struct held_configuration *held, time_ms now)
{
    const struct configuration *configuration = held->configuration;
    struct core *core = held->table->core;
    time_ms next = schedules_next_change(configuration->schedules, now);
    if (configuration->expires_at)
        next = MIN_OF(next, configuration->expires_at);
    if (next != TIME_NEVER)
        timers_start(&core->timers, &held->change, next);
    bool was_in_force = held->in_force;
    held->in_force =
        !has_expired(configuration, now) && schedules_hold(configuration->schedules, now);
    if (held->in_force != was_in_force)
        WATCHERS_TELL(core, configuration_changed, configuration, now);
}

/* After the expiry the timer keeps running until the removal is on disk. */
static void on_time(struct timer *timer, time_ms now)
{
    struct held_configuration *held = CONTAINER_OF(timer, struct held_configuration, change);
    struct core *core = held->table->core;
    follow_clock(held, now);
    if (!has_expired(held->configuration, now))
        return;
    if (!journal_pending(core->journal, &held->table->collection, held->id))
        configurations_erase(held->table, held->id);
    timers_start(&core->timers, timer, now + RETRY_INTERVAL);
}

static void hold(struct configurations *table, const struct configuration *record, time_ms now)
{
    struct configuration *configuration = schema_clone(&whole_configuration_schema, record);
    struct held_configuration *held = mem_alloc(sizeof *held);
    *held = (struct held_configuration){configuration->id, configuration, ++table->last_version,
                                        .table = table, .change.fire = on_time};
    if (configuration->except.count)
        held->except = target_set_new(&(struct targets){.ids = configuration->except});
    table_put(&table->held, held);
    target_index_add(&table->by_target, &configuration->targets, held);
    if (configuration->owner.role == ROLE_USER)
        multimap_add(&table->by_user, configuration->owner.id, held);
    follow_clock(held, now);
}

static void held_free(void *item)
{
    struct held_configuration *held = item;
    timers_stop(&held->table->core->timers, &held->change);
    free(held->except);
    free(held->configuration);
    free(held);
}

static void apply(struct collection *collection, const char *id, const void *record, time_ms now)
{
    struct configurations *table = CONTAINER_OF(collection, struct configurations, collection);
    struct held_configuration *old = table_remove(&table->held, id);
    if (old) {
        target_index_remove(&table->by_target, &old->configuration->targets, old);
        if (old->configuration->owner.role == ROLE_USER)
            multimap_remove(&table->by_user, old->configuration->owner.id, old);
        WATCHERS_TELL(table->core, configuration_changed, old->configuration, now);
        held_free(old);
    }
    if (record)
        hold(table, record, now);
}

static int64_t whole_seconds(time_ms duration)
{
    return (duration + SECOND - 1) / SECOND;
}

/* `triggers` has room for two. */
static struct reporting default_section(const struct default_reporting *settings, time_ms period,
                                        struct trigger *triggers)
{
    size_t count = 0;
    if (period)
        triggers[count++] =
            (struct trigger){"periodic", TRIGGER_PERIODIC, .seconds = whole_seconds(period)};
    if (settings->distance)
        triggers[count++] =
            (struct trigger){"distance", TRIGGER_DISTANCE, .metres = (int64_t)settings->distance};
    return (struct reporting){
        REPORT_POSITION, whole_seconds(settings->min_interval), {triggers, count}};
}

void configurations_reload(struct configurations *configurations, time_ms now)
{
    const struct default_reporting *settings = &configurations->core->settings->reporting;
    struct trigger routine[2], urgent[2];
    struct reporting emergency = {REPORT_POSITION}; /* without triggers, the routine ones hold */
    if (settings->emergency_period)
        emergency = default_section(settings, settings->emergency_period, urgent);
    emergency.min_interval = 0; /* or a radio would hold back its first emergency report */
    struct configuration configuration = {
        .id = DEFAULT_CONFIGURATION_ID,
        .owner = {ROLE_ADMIN, "settings"},
        .targets.all = true,
        .normal = default_section(settings, settings->period, routine),
        .emergency = settings->emergency_period || settings->min_interval ? &emergency : NULL,
        .store_history = settings->store_history,
    };
    bool exists = configuration.normal.triggers.count || configuration.emergency ||
                  settings->min_interval || settings->store_history;
    apply(&configurations->collection, configuration.id, exists ? &configuration : NULL, now);
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    STRINGS_FOR_EACH (id, person_ids(person)) {
        struct pointers owned = multimap_get(&core->configurations->by_user, id);
        for (size_t i = 0; i < owned.count; i++)
            configurations_erase(core->configurations,
                                 ((const struct held_configuration *)owned.items[i])->id);
    }
}

static enum status open_configurations(struct core *core, time_ms now, struct fault *fault)
{
    struct configurations *table = core->configurations = mem_alloc(sizeof *table);
    *table = (struct configurations){core, {"configurations", &whole_configuration_schema, apply}};
    table->watcher.area_changed = borders_redraw;
    list_append(&core->watchers, &table->watcher.link);
    configurations_reload(table, now);
    return journal_restore(core->journal, &table->collection, now, fault);
}

static void close_configurations(struct core *core)
{
    list_remove(&core->watchers, &core->configurations->watcher.link);
    target_index_free(&core->configurations->by_target);
    multimap_free(&core->configurations->by_user);
    table_free(&core->configurations->held, held_free);
    free(core->configurations);
}

const struct module configurations_module = {open_configurations, close_configurations,
                                             .erase_person = erase_person};
