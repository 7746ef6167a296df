/* What callers may do to subscriptions. subscription_table.c keeps them running. */
#include "core/audit.h"
#include "core/areas/areas.h"
#include "core/feeds/subscription_table.h"
#include "core/id.h"
#include "core/users/rights.h"

enum status subscriptions_check_callback(struct subscriptions *subscriptions, const char *dialect,
                                         const char *callback, struct fault *fault)
{
    struct courier *courier = subscriptions_courier(subscriptions, dialect, callback);
    if (!courier)
        return fault_set(fault, STATUS_INVALID, "callback", "must be an http, https or sip URI");
    enum status status = courier->check(courier, callback, fault);
    if (status != STATUS_OK && fault && !fault->field[0])
        fault_within(fault, "callback");
    return status;
}

static enum status vet(struct subscriptions *subscriptions, struct call *call, const char *action,
                       const struct subscription *input, struct subscription *vetted)
{
    struct core *core = subscriptions->core;
    struct clearance clearance;
    clearance_init(&clearance, core, &call->who);
    if (!clearance_may_subscribe(&clearance))
        return audit_forbid(core, call, action, NOBODY, "this needs the right to subscribe");
    enum status status = input_vet(core, call, &whole_subscription_schema, input, vetted);
    if (status != STATUS_OK)
        return status;
    vetted->owner = call->who;
    vetted->attached = false;
    vetted->configuration_id = NULL;
    if ((vetted->areas.count || vetted->fences.count) && targets_are_empty(&vetted->targets))
        vetted->targets.all = true;
    status = targets_check(core, call, "targets", &vetted->targets);
    if (status == STATUS_OK)
        status = areas_check(core->areas, vetted->areas, &call->fault);
    if (status == STATUS_OK)
        status = fences_vet(core->areas, call, vetted->fences);
    if (status == STATUS_OK)
        status = expiry_vet(call, vetted->expires_at);
    if (status == STATUS_OK)
        status = subscriptions_check_callback(subscriptions, vetted->dialect, vetted->callback,
                                              &call->fault);
    if (status == STATUS_FORBIDDEN)
        audit_refusal(core, call, action, NOBODY, call->fault.text);
    return status == STATUS_OK ? journal_admit(core->journal, URGENCY_ROUTINE, &call->fault)
                               : status;
}

static enum status store(struct subscriptions *subscriptions, struct call *call, const char *action,
                         const struct subscription *subscription)
{
    subscriptions_write(subscriptions, subscription, call->now);
    audit_note_targets(subscriptions->core, call, action, &subscription->targets, subscription->id);
    rights_note_refused(subscriptions->core, call, RIGHT_SUBSCRIBE, action, &subscription->targets,
                        NOBODY);
    return journal_await(subscriptions->core->journal, call);
}

enum status subscriptions_create(struct subscriptions *subscriptions, struct call *call,
                                 const struct subscription *subscription, const char **id)
{
    static const char action[] = "subscription.create";
    const struct limits *limits = &subscriptions->core->settings->limits;
    struct subscription vetted;
    enum status status = vet(subscriptions, call, action, subscription, &vetted);
    if (status != STATUS_OK)
        return status;
    if (multimap_get(&subscriptions->by_owner, call->who.id).count >=
        limits->subscriptions_per_principal)
        return audit_forbid(subscriptions->core, call, action, NOBODY,
                            "the caller has too many subscriptions");
    if (subscriptions->subscribers.count >= limits->records)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "there are too many subscriptions");
    *id = vetted.id = id_invent(&call->arena, 's');
    return store(subscriptions, call, action, &vetted);
}

static bool is_owned(const void *item, void *arg)
{
    return clearance_owns(arg, &((const struct subscriber *)item)->record->subscription.owner);
}

static enum status find(struct subscriptions *subscriptions, struct call *call, const char *action,
                        const char *id, const struct subscriber **subscriber)
{
    struct clearance clearance;
    clearance_init(&clearance, subscriptions->core, &call->who);
    *subscriber = id ? table_get(&subscriptions->subscribers, id) : NULL;
    if (*subscriber && is_owned(*subscriber, &clearance))
        return STATUS_OK;
    if (*subscriber)
        audit_refusal(subscriptions->core, call, action, NOBODY, id);
    return fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no such subscription");
}

static enum status find_to_change(struct subscriptions *subscriptions, struct call *call,
                                  const char *action, const char *id,
                                  const struct subscription **subscription)
{
    const struct subscriber *subscriber;
    enum status status = find(subscriptions, call, action, id, &subscriber);
    if (status != STATUS_OK)
        return status;
    *subscription = &subscriber->record->subscription;
    if ((*subscription)->attached)
        return fault_set(&call->fault, STATUS_CONFLICT, "id",
                         "this subscription is part of something else, and changes with it");
    return STATUS_OK;
}

enum status subscriptions_replace(struct subscriptions *subscriptions, struct call *call,
                                  const struct subscription *subscription)
{
    static const char action[] = "subscription.change";
    const struct subscription *old;
    struct subscription vetted = {0};
    enum status status = find_to_change(subscriptions, call, action, subscription->id, &old);
    if (status == STATUS_OK && !text_equals(old->dialect, subscription->dialect))
        return fault_set(&call->fault, STATUS_CONFLICT, "id",
                         "this subscription was made through another API");
    if (status == STATUS_OK)
        status = vet(subscriptions, call, action, subscription, &vetted);
    if (status != STATUS_OK)
        return status;
    vetted.secret = vetted.secret ? vetted.secret : old->secret;
    /* An admin who mends someone's subscription does not lend it an admin's rights. */
    if (old->owner.role != call->who.role)
        vetted.owner = old->owner;
    return store(subscriptions, call, action, &vetted);
}

enum status subscriptions_cancel(struct subscriptions *subscriptions, struct call *call,
                                 const char *id)
{
    static const char action[] = "subscription.cancel";
    const struct subscription *old;
    enum status status = find_to_change(subscriptions, call, action, id, &old);
    if (status != STATUS_OK)
        return status;
    subscriptions_detach(subscriptions, id);
    audit_note_targets(subscriptions->core, call, action, &old->targets, id);
    return journal_await(subscriptions->core->journal, call);
}

enum status subscriptions_get(struct subscriptions *subscriptions, struct call *call,
                              const char *id, struct subscription_view *view)
{
    const struct subscriber *subscriber;
    enum status status = find(subscriptions, call, "subscription.read", id, &subscriber);
    if (status == STATUS_OK)
        *view = subscriber_view(subscriber);
    return status;
}

enum status subscriptions_list(struct subscriptions *subscriptions, struct call *call,
                               struct page_request request, struct page *page)
{
    struct clearance clearance;
    clearance_init(&clearance, subscriptions->core, &call->who);
    *page = table_page(&subscriptions->subscribers, &call->arena, request, is_owned, &clearance);
    for (size_t i = 0; i < page->count; i++) {
        struct subscription_view view = subscriber_view(page->items[i]);
        page->items[i] = arena_memdup(&call->arena, &view, sizeof view);
    }
    return STATUS_OK;
}
