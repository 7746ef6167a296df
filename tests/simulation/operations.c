/* What administrators and users do at random, often several things within one commit. */
#include "control_room.h"
#include "core/admin/label_operations.h"
#include "core/areas/areas.h"
#include "core/clients/configurations/configurations.h"
#include "core/feeds/subscriptions.h"
#include "core/users/directory.h"

#define AREA_RADIUS 2000

struct watched_area watched_areas[MOST_AREAS];

/* The records of each wearer, and last those of the dispatcher. */
static struct holdings {
    struct wearer *wearer;
    struct record *label, *subscription, *configuration;
} holdings[MOST_WEARERS + 1];

static const struct user_rights all_rights = {
    {.all = true}, {.all = true}, {.all = true}, {.all = true}, true};

static int last_version;

static struct principal principal_of(const struct holdings *held)
{
    return held->wearer ? (struct principal){ROLE_USER, held->wearer->id} : DISPATCHER;
}

/* A rule for the wearer's ID, or for the initial label that all radios report. */
static void change_label(struct holdings *held)
{
    struct wearer *wearer = held->wearer;
    const char *id = INITIAL_LABEL;
    if (wearer)
        id = wearer->linked ? wearer->second_id : wearer->id;
    if (wearer && !wearer->listed && sim.settings.unknown_users == UNKNOWN_USERS_REJECT)
        return;
    held->label = held->label ? held->label : record_new(RECORD_LABEL, id, wearer);
    int version = one_in(4) ? 0 : ++last_version;
    time_ms timeout = version && one_in(3) ? between(1, 10) * SECOND : 0;
    struct call *call =
        record_call(held->label, DISPATCHER, version, timeout ? sim.now + timeout : 0);
    struct label_change change = {
        .initial = wearer ? NULL : id,
        .ids = {&id, wearer ? 1 : 0},
        .temporary = version ? arena_printf(&call->arena, "label/%d", version) : NULL,
        .timeout = {timeout > 0, (double)timeout / SECOND}};
    server_await(call, labels_configure(server.core, call, &change, NEW(struct label_results)));
}

static void draw_area(struct watched_area *watched, int place, enum area_write how)
{
    struct geo_point centre = place_centre(place);
    struct call *call = record_call(watched->record, DISPATCHER, ++last_version, 0);
    struct area area = {watched->record->id,
                        arena_printf(&call->arena, "area/%d", last_version),
                        {&(struct area_part){&centre, AREA_RADIUS}, 1}};
    story(EVERYONE, "    around place %d", place);
    server_await(call,
                 areas_put(server.core->areas, call, &area, 1, how, NEW(const struct area *)));
}

static void change_area(UNUSED struct holdings *held)
{
    static int current;
    current += current < MOST_AREAS - 1 && watched_areas[current].removed && one_in(2) ? 1 : 0;
    struct watched_area *watched = &watched_areas[current];
    if (!watched->record) {
        watched->record = record_new(RECORD_AREA, arena_printf(&sim.arena, "%d", current), NULL);
        watched->made_empty = !one_in(3);
        draw_area(watched, watched->made_empty ? PLACES : 0, AREA_CREATE);
    } else if (one_in(4)) {
        watched->removed = true;
        struct call *call = record_call(watched->record, DISPATCHER, 0, 0);
        server_await(call, areas_remove(server.core->areas, call, STRINGS(watched->record->id)));
    } else {
        draw_area(watched, (int)between(0, PLACES), AREA_REPLACE);
    }
}

static void put_subscription(struct holdings *held, bool creates)
{
    struct record *record = held->subscription;
    struct call *call = record_call(record, principal_of(held), ++last_version, 0);
    struct subscription subscription = {.id = creates ? NULL : record->id,
                                        .targets.all = true,
                                        .callback = subscribers_callback(record, last_version),
                                        .without_current = true};
    struct subscriptions *subscriptions = server.core->subscriptions;
    const char **id = NEW(const char *);
    enum status status = creates ? subscriptions_create(subscriptions, call, &subscription, id)
                                 : subscriptions_replace(subscriptions, call, &subscription);
    record->id = *id ? arena_strdup(&sim.arena, *id) : record->id;
    server_await(call, status);
}

static void change_subscription(struct holdings *held)
{
    if (!held->subscription || held->subscription->deleted) {
        held->subscription = record_new(RECORD_SUBSCRIPTION, "new", held->wearer);
        held->subscription->made_after_seq = subscribers_console_seq();
        put_subscription(held, true);
        return;
    }
    if (one_in(2)) {
        struct call *call = record_call(held->subscription, principal_of(held), 0, 0);
        server_await(
            call, subscriptions_cancel(server.core->subscriptions, call, held->subscription->id));
    }
    if (one_in(2))
        put_subscription(held, false);
}

static void change_configuration(struct holdings *held)
{
    static const char key[] = "key";
    struct configurations *configurations = server.core->configurations;
    struct principal who = principal_of(held);
    if (!held->configuration)
        held->configuration =
            record_new(RECORD_CONFIGURATION,
                       arena_strdup(&sim.arena, configurations_id_of(server_query(who), NULL, key)),
                       held->wearer);
    int version = one_in(3) ? 0 : ++last_version;
    struct trigger trigger = {.type = TRIGGER_PERIODIC, .seconds = version};
    struct configuration configuration = {.targets.ids = {&who.id, 1},
                                          .normal.triggers = {&trigger, 1}};
    struct call *call = record_call(held->configuration, who, version, 0);
    if (version)
        server_await(call, configurations_put(configurations, call, key, &configuration,
                                              NEW(const struct configuration *)));
    else if (one_in(2))
        server_await(call, configurations_cancel(configurations, call, held->configuration->id));
    else
        server_await(call, configurations_cancel_for(configurations, call, who.id, NEW(size_t)));
}

static void rename_step(void *arg);

static void on_rename_step(void *arg, enum status status)
{
    struct wearer *wearer = arg;
    story(wearer->number, "that step of the change is answered: %s", answer_name(status));
    if (status == STATUS_OK || status == STATUS_NOT_FOUND)
        wearer->renaming++;
    wearer->listed = wearer->renaming == RENAMED;
    if (!wearer->listed)
        after(between(1, 500), rename_step, wearer);
}

/* The entry is removed, and made again with the old main ID as a further one. */
static void rename_step(void *arg)
{
    struct wearer *wearer = arg;
    if (wearer->erased_as)
        return;
    if (!server.core) {
        after(SECOND, rename_step, wearer);
        return;
    }
    struct directory *directory = server.core->directory;
    struct user user = {wearer->second_id, {&wearer->id, 1}, .rights = &all_rights};
    struct call *call = server_call(ADMIN, on_rename_step, wearer);
    server_await(call,
                 wearer->renaming == REMOVING_ENTRY
                     ? directory_remove(directory, call, wearer->id)
                     : directory_put(directory, call, &user, NEW(const struct user *), NEW(bool)));
}

static void change_main_id(struct holdings *held)
{
    struct wearer *wearer = held->wearer;
    if (!wearer || !wearer->listed || wearer->renaming)
        return;
    story(wearer->number, "%s is to become the main ID of %s", wearer->second_id, wearer->id);
    wearer->renaming = REMOVING_ENTRY;
    wearer->listed = false;
    rename_step(wearer);
}

static void operate_on(struct holdings *held)
{
    static void (*const operations[])(struct holdings * held) = {
        change_label,        change_label,         change_area,   change_area,
        change_subscription, change_configuration, change_main_id};
    void (*operation)(struct holdings * held) = operations[between(0, COUNT_OF(operations) - 1)];
    do
        operation(held);
    while (one_in(3));
}

void operate_as(struct wearer *wearer)
{
    operate_on(&holdings[wearer->number]);
}

static void operate(UNUSED void *arg)
{
    bool short_run = sim.scenario == SCENARIO_SHORT;
    if (sim.now >= sim.end)
        return;
    struct holdings *held = &holdings[between(0, wearer_count)];
    if (server.core && !(held->wearer && held->wearer->erased_as)) {
        if (held->wearer && sim.scenario != SCENARIO_STORM && one_in(short_run ? 8 : 50))
            erase(held->wearer);
        else
            operate_on(held);
    }
    after(one_in(3) ? between(0, 20) : between(0, short_run ? 600 : 5 * SECOND), operate, NULL);
}

static void list_user(const char *id)
{
    struct call *call = server_query(ADMIN);
    server_complete(call, directory_put(server.core->directory, call,
                                        &(struct user){id, .rights = &all_rights},
                                        NEW(const struct user *), NEW(bool)));
}

void operations_begin(void)
{
    list_user(DISPATCHER.id);
    FOR_EACH_WEARER (wearer) {
        holdings[wearer->number].wearer = wearer;
        if (wearer->listed)
            list_user(wearer->id);
    }
    after(0, operate, NULL);
}
