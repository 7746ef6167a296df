/* Standing subscribers: the [subscriber NAME] sections, kept as subscriptions. */
#include "core/core.h"
#include "core/feeds/subscriptions.h"
#include "lmsd/part.h"

#include <string.h>

#define ID_PREFIX "standing-"

struct standing {
    const char *name;
    const char *callback, *secret;
    struct strings ids, groups, aliases;
    struct {
        const enum event_type *items;
        size_t count;
    } events;
    time_ms min_interval;
};

struct standings {
    struct {
        const struct standing *items;
        size_t count;
    } list;
};

#define STANDING(member, type) KEY(struct standing, member, "subscriber", #member, type)

static const struct key standing_keys[] = {
    {STANDING(callback, key_text), .required = true, .secret = true},
    {STANDING(secret, key_text), .secret = true},
    {STANDING(ids, key_id), .list = true},
    {STANDING(groups, key_id), .list = true},
    {STANDING(aliases, key_id), .list = true},
    {STANDING(events, key_choice), .list = true, .names = event_choice_names},
    {STANDING(min_interval, key_duration), .max = 31 * DAY},
};
static const struct key_table standing_table = {KEY_TABLE(struct standing, standing_keys)};

static const struct key keys[] = {
    {KEY_SECTIONS(struct standings, list, "subscriber", standing_table), .reloads = true},
};

struct subscribers_part {
    struct subscriptions *subscriptions;
    const struct standings *standings;
};

static void attach(struct subscriptions *subscriptions, const struct standing *standing)
{
    struct arena arena = {0};
    const char *id = arena_printf(&arena, ID_PREFIX "%s", standing->name);
    struct subscription subscription = {
        .id = id,
        .targets = {standing->ids, standing->groups, standing->aliases},
        .min_interval = standing->min_interval,
        .callback = standing->callback,
        .secret = standing->secret,
        .owner = {ROLE_SERVER, id},
    };
    subscription.targets.all = targets_are_empty(&subscription.targets);
    for (size_t i = 0; i < standing->events.count; i++)
        subscription.events |= 1U << standing->events.items[i];
    subscriptions_attach(subscriptions, &subscription);
    arena_free(&arena);
}

static void detach_if_gone(void *self, const struct subscription_view *view)
{
    const struct subscribers_part *part = self;
    const char *id = view->subscription.id;
    if (strncmp(id, ID_PREFIX, strlen(ID_PREFIX)) != 0)
        return;
    for (size_t i = 0; i < part->standings->list.count; i++) {
        if (text_equals(id + strlen(ID_PREFIX), part->standings->list.items[i].name))
            return;
    }
    subscriptions_detach(part->subscriptions, id);
}

static enum status reload(void *self, const void *values, struct fault *fault)
{
    struct subscribers_part *part = self;
    const struct standings *standings = part->standings = values;
    for (size_t i = 0; i < standings->list.count; i++) {
        const struct standing *standing = &standings->list.items[i];
        struct fault cause = {0};
        if (subscriptions_check_callback(part->subscriptions, NULL, standing->callback, &cause) !=
            STATUS_OK)
            return fault_set(fault, STATUS_INVALID, NULL, "[subscriber %s] callback: %s",
                             standing->name, cause.text);
    }
    subscriptions_visit(part->subscriptions, detach_if_gone, part);
    for (size_t i = 0; i < standings->list.count; i++)
        attach(part->subscriptions, &standings->list.items[i]);
    return STATUS_OK;
}

static enum status start(void *self, struct daemon *daemon, const void *values, struct fault *fault)
{
    struct subscribers_part *part = self;
    part->subscriptions = DAEMON_FIND(daemon, core)->subscriptions;
    return reload(part, values, fault);
}

const struct part part_subscribers = {
    .name = "the subscribers",
    .keys = {KEY_TABLE(struct standings, keys)},
    .size = sizeof(struct subscribers_part),
    .start = start,
    .reload = reload,
};
