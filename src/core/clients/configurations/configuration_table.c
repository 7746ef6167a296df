#include "core/clients/configurations/configuration_table.h"

#include "core/clients/configurations/area_triggers.h"
#include "core/feeds/subscriptions.h"
#include "core/id.h"
#include "core/module.h"
#include "core/users/rights.h"

#include "core/users/principals.h"
#include <string.h>

enum { DAYS_IN_WEEK = 7, EPOCH_WEEKDAY = 3 /* 1970 began on a Thursday */ };

static const char *const day_names[] = {"monday", "tuesday",  "wednesday", "thursday",
                                        "friday", "saturday", "sunday",    NULL};

#define TIME_OF_DAY(member, name) \
    FIELD(struct schedule, member, name, FIELD_DURATION), .always = true, .max = 1.0 * DAY / SECOND

static const struct field schedule_fields[] = {
    {FIELD(struct schedule, days, "days", FIELD_FLAGS), .names = day_names},
    {TIME_OF_DAY(from, "from")},
    {TIME_OF_DAY(to, "to")},
};
static const struct schema schedule_schema = {SCHEMA(struct schedule, schedule_fields)};

static bool holds_since(const struct schedule *schedule, time_ms midnight, time_ms now)
{
    unsigned weekday = (unsigned)((midnight / DAY + EPOCH_WEEKDAY) % DAYS_IN_WEEK);
    time_ms end = schedule->to > schedule->from ? schedule->to : schedule->to + DAY;
    return (!schedule->days || schedule->days & 1U << weekday) &&
           now >= midnight + schedule->from && now < midnight + end;
}

/* Whether `now` lies in any of them. With no schedule at all, it always does. */
static bool schedules_hold(struct schedules schedules, time_ms now)
{
    time_ms midnight = now - now % DAY;
    for (size_t i = 0; i < schedules.count; i++) {
        if (holds_since(&schedules.items[i], midnight, now) ||
            holds_since(&schedules.items[i], midnight - DAY, now))
            return true;
    }
    return schedules.count == 0;
}

static time_ms next_time_of_day(time_ms since_midnight, time_ms now)
{
    time_ms today = now - now % DAY + since_midnight;
    return today > now ? today : today + DAY;
}

/* The next time after `now` at which a schedule begins or ends, or TIME_NEVER. */
static time_ms schedules_next_change(struct schedules schedules, time_ms now)
{
    time_ms next = TIME_NEVER;
    for (size_t i = 0; i < schedules.count; i++) {
        time_ms begins = next_time_of_day(schedules.items[i].from, now);
        time_ms ends = next_time_of_day(schedules.items[i].to, now);
        next = MIN_OF(next, begins);
        next = MIN_OF(next, ends);
    }
    return next;
}

enum { LONGEST_CALLBACK = 2048, LONGEST_SECRET = 1024, LONGEST_CONTEXT = 1 << 20 };
enum { MOST_SCHEDULES = 64 };

#define MEMBER(member, name, type) FIELD(struct configuration, member, name, type)

/* Two schemas share this table: the first field is only shown, the last STORED_ONLY only stored. */
enum { STORED_ONLY = 5 };
static const struct field fields[] = {
    {MEMBER(owner.id, "owner", FIELD_TEXT)},

    {MEMBER(id, "id", FIELD_TEXT)},
    {MEMBER(created_at, "createdAt", FIELD_TIME)},
    {MEMBER(targets, "targets", FIELD_OBJECT), .schema = &targets_schema},
    {IDS_FIELD(struct configuration, except, "except")},
    {MEMBER(normal, "normal", FIELD_OBJECT), .schema = &reporting_schema},
    {MEMBER(emergency, "emergency", FIELD_POINTER), .schema = &reporting_schema},
    {MEMBER(store_history, "storeHistory", FIELD_BOOL)},
    {MEMBER(immediate, "immediate", FIELD_BOOL)},
    {MEMBER(schedules, "schedules", FIELD_OBJECT), .schema = &schedule_schema, .list = true,
     .max_items = MOST_SCHEDULES},
    {MEMBER(expires_at, "expiresAt", FIELD_TIME)},
    {MEMBER(callback, "callback", FIELD_TEXT), .max = LONGEST_CALLBACK},
    {MEMBER(secret, "secret", FIELD_TEXT), .max = LONGEST_SECRET},

    {MEMBER(owner, "principal", FIELD_OBJECT), .schema = &principal_schema},
    {MEMBER(dialect, "dialect", FIELD_TEXT)},
    {MEMBER(context, "context", FIELD_TEXT), .max = LONGEST_CONTEXT},
    {MEMBER(entering, "entering", FIELD_TEXT), .list = true},
    {MEMBER(leaving, "leaving", FIELD_TEXT), .list = true},
};

const struct schema configuration_schema = {sizeof(struct configuration), fields,
                                            COUNT_OF(fields) - STORED_ONLY};
const struct schema whole_configuration_schema = {sizeof(struct configuration), fields + 1,
                                                  COUNT_OF(fields) - 1};

static bool is_allowed(const struct held_configuration *held, const struct person *person)
{
    const struct core *core = held->table->core;
    struct clearance owner;
    clearance_init(&owner, core, &held->configuration->owner);
    return !target_set_holds(core, held->except, person) &&
           clearance_allows(&owner, RIGHT_CONFIGURE, person);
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

struct held_configurations configurations_reaching(const struct configurations *configurations,
                                                   const struct person *person, struct arena *arena)
{
    struct gathering gathering = {arena};
    target_index_visit(&configurations->by_target, configurations->core, person, gather,
                       &gathering);
    struct held_configurations found = gathering.found, kept = {found.items};
    scheduler_count(&configurations->core->scheduler, found.count);
    if (found.count > 1)
        qsort(found.items, found.count, sizeof *found.items, compare_ages);
    for (size_t i = 0; i < found.count; i++) {
        const struct held_configuration *held = found.items[i];
        bool repeated = kept.count && kept.items[kept.count - 1] == held;
        if (!repeated && is_allowed(held, person))
            kept.items[kept.count++] = held;
    }
    return kept;
}

struct held_configurations configurations_applying(const struct configurations *configurations,
                                                   const struct person *person, struct arena *arena)
{
    struct held_configurations reaching = configurations_reaching(configurations, person, arena);
    struct held_configurations kept = {reaching.items};
    for (size_t i = 0; i < reaching.count; i++) {
        if (reaching.items[i]->in_force)
            kept.items[kept.count++] = reaching.items[i];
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
    return collection_newest(&configurations->collection, id);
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

static void remove_record(struct collection *collection, const char *id)
{
    configurations_erase(collection->core->configurations, id);
}

static const void *record_of(const void *held)
{
    return ((const struct held_configuration *)held)->configuration;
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
    if (configuration->expires_at > now)
        next = MIN_OF(next, configuration->expires_at);
    if (next != TIME_NEVER)
        timers_start(&core->timers, &held->change, next);
    bool was_in_force = held->in_force;
    held->in_force =
        !has_expired(configuration, now) && schedules_hold(configuration->schedules, now);
    if (held->in_force != was_in_force)
        WATCHERS_TELL(core, configuration_changed, configuration, now);
}

static void on_time(struct timer *timer, time_ms now)
{
    follow_clock(CONTAINER_OF(timer, struct held_configuration, change), now);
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
    expiry_start(&held->expiry, &table->collection, held->id, configuration->expires_at);
    follow_clock(held, now);
}

static void held_free(void *item)
{
    struct held_configuration *held = item;
    timers_stop(&held->table->core->timers, &held->change);
    expiry_stop(&held->expiry);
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

static unsigned default_items(const struct default_reporting *settings)
{
    return REPORT_POSITION | (settings->velocity ? REPORT_VELOCITY : 0);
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
        default_items(settings), whole_seconds(settings->min_interval), {triggers, count}};
}

void configurations_reload(struct configurations *configurations, time_ms now)
{
    const struct default_reporting *settings = &configurations->core->settings->reporting;
    struct trigger routine[2], urgent[2];
    struct reporting emergency = {default_items(settings)}; /* the routine triggers hold */
    if (settings->emergency_period)
        emergency = default_section(settings, settings->emergency_period, urgent);
    emergency.min_interval = 0; /* an interval would delay the first emergency report */
    struct configuration configuration = {
        .id = DEFAULT_CONFIGURATION_ID,
        .owner = PRINCIPAL_DAEMON(ROLE_ADMIN, "settings"),
        .targets.all = true,
        .normal = default_section(settings, settings->period, routine),
        .emergency = settings->emergency_period || settings->min_interval ? &emergency : NULL,
        .store_history = settings->store_history,
    };
    bool exists = configuration.normal.triggers.count || configuration.emergency ||
                  settings->min_interval || settings->store_history;
    apply(&configurations->collection, configuration.id, exists ? &configuration : NULL, now);
}

static const char *user_of(const void *record)
{
    const struct configuration *configuration = record;
    return configuration->owner.role == ROLE_USER ? configuration->owner.id : NULL;
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    collection_erase_user(&core->configurations->collection, person_ids(person), user_of);
}

static enum status open_configurations(struct core *core, time_ms now, struct fault *fault)
{
    struct configurations *table = core->configurations = mem_alloc(sizeof *table);
    *table = (struct configurations){.core = core,
                                     .collection = {.name = "configurations",
                                                    .schema = &whole_configuration_schema,
                                                    .apply = apply,
                                                    .stored = &table->held,
                                                    .record_of = record_of,
                                                    .remove = remove_record},
                                     .watcher = {.area_changed = area_triggers_update}};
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

const struct module configurations_module = {
    .open = open_configurations, .close = close_configurations, .erase_person = erase_person};
