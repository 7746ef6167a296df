/* An administrator erases a person, and asks again until that succeeds. Nothing may be left. */
#include "control_room.h"
#include "core/admin/label_operations.h"
#include "core/admin/user_erasure.h"
#include "core/alarms/emergencies.h"
#include "core/clients/configurations/configurations.h"
#include "core/feeds/subscriptions.h"
#include "core/units/locations.h"
#include "core/users/directory.h"

static void ask(void *arg);

static void on_answer(void *arg, enum status status)
{
    struct wearer *wearer = arg;
    story(wearer->number, "the erasure is answered: %s", answer_name(status));
    wearer->erased = status == STATUS_OK;
    if (!wearer->erased)
        after(between(100, 3 * SECOND), ask, wearer);
}

static void ask(void *arg)
{
    struct wearer *wearer = arg;
    if (!server.core) {
        after(SECOND, ask, wearer);
        return;
    }
    story(wearer->number, "%s is to be erased", wearer->erased_as);
    struct call *call = server_call(ADMIN, on_answer, wearer);
    server_await(call, user_erase(server.core, call, wearer->erased_as, NEW(size_t)));
}

void erase(struct wearer *wearer)
{
    while (one_in(2))
        operate_as(wearer); /* so that some of the person's records are not yet on disk */
    wearer->erased_as =
        wearer->linked || wearer->renaming == RENAMED ? wearer->second_id : wearer->id;
    ask(wearer);
}

static bool names(const struct wearer *wearer, const char *id)
{
    return text_equals(id, wearer->id) || text_equals(id, wearer->second_id);
}

static void expect_none(const struct wearer *wearer, bool found, const char *what)
{
    expect(CHECK_ERASED, !found, wearer->number, "%s still has %s", wearer->id, what);
}

static void check_owned_records(const struct wearer *wearer)
{
    struct core *core = server.core;
    struct call *call = server_query(ADMIN);
    struct page page;
    subscriptions_list(core->subscriptions, call, WHOLE, &page);
    for (size_t i = 0; i < page.count; i++) {
        const struct subscription_view *view = page.items[i];
        expect_none(wearer, names(wearer, view->subscription.owner.id), "a subscription");
    }
    configurations_list(core->configurations, call, (struct configuration_filter){0}, WHOLE, &page);
    for (size_t i = 0; i < page.count; i++) {
        const struct configuration *configuration = page.items[i];
        expect_none(wearer, names(wearer, configuration->owner.id), "a configuration");
    }
    labels_find(core, call, (struct strings){0}, (struct strings){0}, WHOLE, &page);
    for (size_t i = 0; i < page.count; i++) {
        const struct label_rule *rule = page.items[i];
        expect_none(wearer, names(wearer, rule->id), "a label rule");
    }
}

static void check_gone(const struct wearer *wearer)
{
    struct core *core = server.core;
    struct call *call = server_query(ADMIN);
    struct strings ids = STRINGS(wearer->id, wearer->second_id);
    const struct user *user;
    STRINGS_FOR_EACH (id, ids)
        expect_none(wearer, directory_get(core->directory, call, id, &user) == STATUS_OK,
                    "an entry in the directory");
    struct location_page locations;
    locations_find(core, call, &(struct location_filter){.who.ids = ids}, WHOLE, &locations);
    expect_none(wearer, locations.count > 0, "a location");
    struct page page;
    emergencies_list(core->emergencies, call, true, WHOLE, &page);
    for (size_t i = 0; i < page.count; i++) {
        const struct emergency *emergency = page.items[i];
        expect_none(wearer, device_of(&emergency->location)->wearer == wearer, "an emergency");
    }
    check_owned_records(wearer);
}

void check_erased(void)
{
    FOR_EACH_WEARER (wearer) {
        if (wearer->erased)
            check_gone(wearer);
    }
}
