/* What callers may do to subscriptions. subscription_table.c keeps them running. */
#include "core/areas/areas.h"
#include "core/audit.h"
#include "core/feeds/subscription_table.h"
#include "core/input.h"
#include "core/users/owners.h"

enum { LONGEST_CALLBACK = 2048, LONGEST_SECRET = 1024, LONGEST_CONTEXT = 1 << 20 };
enum { MOST_PERIODS = 32, OWN_FIELDS = 9 };

#define MEMBER(member, name, type) FIELD(struct subscription, member, name, type)

static const struct field subscription_fields[] = {
    {MEMBER(id, "id", FIELD_TEXT)},
    {MEMBER(targets, "targets", FIELD_OBJECT), .schema = &targets_schema},
    {MEMBER(events, "events", FIELD_FLAGS), .names = event_choice_names},
    {MEMBER(areas, "areas", FIELD_TEXT), .list = true},
    {MEMBER(min_interval, "minInterval", FIELD_DURATION), .max = 31.0 * DAY / SECOND},
    {MEMBER(expires_at, "expiresAt", FIELD_TIME)},
    {MEMBER(callback, "callback", FIELD_TEXT), .required = true, .max = LONGEST_CALLBACK},
    {MEMBER(secret, "secret", FIELD_TEXT), .max = LONGEST_SECRET},
    {MEMBER(without_current, "withoutCurrent", FIELD_BOOL)},

    /* The last OWN_FIELDS are stored, but no caller gives or sees them. */
    {MEMBER(owner, "owner", FIELD_OBJECT), .schema = &principal_schema},
    {MEMBER(dialect, "dialect", FIELD_TEXT)},
    {MEMBER(context, "context", FIELD_TEXT), .max = LONGEST_CONTEXT},
    {MEMBER(configuration_id, "configurationId", FIELD_TEXT)},
    {MEMBER(attached, "attached", FIELD_BOOL)},
    {MEMBER(fences, "fences", FIELD_OBJECT), .list = true, .schema = &area_schema,
     .max_items = MOST_FENCES},
    {MEMBER(area_changes_only, "outlinesOnly", FIELD_BOOL)},
    {MEMBER(periods, "periods", FIELD_DURATION), .list = true, .max_items = MOST_PERIODS, .min = 1,
     .max = 31.0 * DAY / SECOND},
    {MEMBER(max_deliveries, "maxDeliveries", FIELD_INT)},
};
const struct schema whole_subscription_schema = {SCHEMA(struct subscription, subscription_fields)};
const struct schema subscription_schema = {sizeof(struct subscription), subscription_fields,
                                           COUNT_OF(subscription_fields) - OWN_FIELDS};

static const struct field state_fields[] = {
    {FIELD(struct subscription_state, backlog, "backlog", FIELD_INT), .always = true},
    {FIELD(struct subscription_state, delivered_seq, "deliveredSeq", FIELD_INT), .always = true},
    {FIELD(struct subscription_state, last_success_at, "lastSuccessAt", FIELD_TIME)},
    {FIELD(struct subscription_state, last_error_at, "lastErrorAt", FIELD_TIME)},
    {FIELD(struct subscription_state, last_error, "lastError", FIELD_TEXT)},
    {FIELD(struct subscription_state, paused, "paused", FIELD_BOOL)},
};
const struct schema subscription_state_schema = {SCHEMA(struct subscription_state, state_fields)};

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

/* One who is past the limit may still make a subscription smaller. */
static enum status require_room(const struct subscriptions *subscriptions, struct call *call,
                                const struct subscription *wanted, const struct subscription *old)
{
    size_t most = subscriptions->core->settings->limits.subscription_bytes_per_principal;
    if (call->who.role == ROLE_ADMIN)
        return STATUS_OK;
    size_t size = subscription_size(wanted), freed = old ? subscription_size(old) : 0;
    if (size <= freed || shares_held(&subscriptions->bytes, call->who.id) + size - freed <= most)
        return STATUS_OK;
    return fault_set(&call->fault, STATUS_FORBIDDEN, NULL,
                     "the caller's subscriptions are too large: "
                     "[limits] subscription_bytes_per_principal is %zu",
                     most);
}

/* `old` is the subscription that it replaces, or NULL. */
static enum status validate(struct subscriptions *subscriptions, struct call *call,
                            const char *action, const struct subscription *input,
                            const struct subscription *old, struct subscription *valid)
{
    struct core *core = subscriptions->core;
    struct clearance clearance;
    clearance_init(&clearance, core, &call->who);
    enum status status = rights_require(core, call, &clearance, RIGHT_SUBSCRIBE, action);
    if (status == STATUS_OK)
        status = input_validate(core, call, &whole_subscription_schema, input, valid);
    if (status != STATUS_OK)
        return status;
    valid->owner = call->who;
    valid->attached = false;
    valid->configuration_id = NULL;
    if ((valid->areas.count || valid->fences.count) && targets_are_empty(&valid->targets))
        valid->targets.all = true;
    status = targets_check(core, call, "targets", &valid->targets);
    if (status == STATUS_OK)
        status = rights_require_in_scope(core, call, RIGHT_SUBSCRIBE, action, &valid->targets);
    if (status != STATUS_OK)
        return status;
    status = require_room(subscriptions, call, valid, old);
    if (status == STATUS_OK)
        status = areas_require(core->areas, call, valid->areas);
    if (status == STATUS_OK)
        status = fences_validate(core->areas, call, valid->fences,
                                 old ? old->fences : (struct fences){0});
    if (status == STATUS_OK)
        status = expiry_validate(call, valid->expires_at);
    if (status == STATUS_OK)
        status = subscriptions_check_callback(subscriptions, valid->dialect, valid->callback,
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
    targets_audit(subscriptions->core, call, action, &subscription->targets, subscription->id);
    rights_note_refused(subscriptions->core, call, RIGHT_SUBSCRIBE, action, &subscription->targets);
    return journal_await(subscriptions->core->journal, call);
}

enum status subscriptions_create(struct subscriptions *subscriptions, struct call *call,
                                 const struct subscription *subscription, const char **id)
{
    static const char action[] = "subscription.create";
    const struct limits *limits = &subscriptions->core->settings->limits;
    struct subscription valid;
    enum status status = validate(subscriptions, call, action, subscription, NULL, &valid);
    if (status != STATUS_OK)
        return status;
    if (multimap_get(&subscriptions->by_owner, call->who.id).count >=
        limits->subscriptions_per_principal)
        return audit_forbid(subscriptions->core, call, action, NOBODY,
                            "the caller has too many subscriptions: "
                            "see [limits] subscriptions_per_principal");
    if (subscriptions->subscribers.count >= limits->records)
        return fault_set(&call->fault, STATUS_BUSY, NULL,
                         "there are too many subscriptions: see [limits] records");
    *id = valid.id = id_invent(&call->arena, 's');
    return store(subscriptions, call, action, &valid);
}

static bool is_owned(const void *item, void *arg)
{
    return clearance_owns(arg, &((const struct subscriber *)item)->record->subscription.owner);
}

/* `record` may be NULL. */
static enum status check_owner(struct core *core, struct call *call, const char *action,
                               const struct subscription_record *record)
{
    struct clearance clearance;
    clearance_init(&clearance, core, &call->who);
    if (record && clearance_owns(&clearance, &record->subscription.owner))
        return STATUS_OK;
    if (record)
        audit_refusal(core, call, action, NOBODY, record->subscription.id);
    return fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no such subscription");
}

static enum status find_newest(struct subscriptions *subscriptions, struct call *call,
                               const char *action, const char *id,
                               const struct subscription **subscription)
{
    const struct subscription_record *record = collection_newest(&subscriptions->records, id);
    *subscription = record ? &record->subscription : NULL;
    return check_owner(subscriptions->core, call, action, record);
}

static enum status find_to_change(struct subscriptions *subscriptions, struct call *call,
                                  const char *action, const char *id,
                                  const struct subscription **subscription)
{
    enum status status = find_newest(subscriptions, call, action, id, subscription);
    if (status != STATUS_OK)
        return status;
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
    struct subscription valid = {0};
    enum status status = find_to_change(subscriptions, call, action, subscription->id, &old);
    if (status == STATUS_OK && !text_equals(old->dialect, subscription->dialect))
        return fault_set(&call->fault, STATUS_CONFLICT, "id",
                         "this subscription was made through another API");
    if (status == STATUS_OK)
        status = validate(subscriptions, call, action, subscription, old, &valid);
    if (status != STATUS_OK)
        return status;
    valid.secret = valid.secret ? valid.secret : old->secret;
    /* An admin who mends a live owner's subscription does not lend it an admin's rights. */
    if (old->owner.role != call->who.role && !owner_is_lost(subscriptions->core, &old->owner))
        valid.owner = old->owner;
    return store(subscriptions, call, action, &valid);
}

enum status subscriptions_hand_over(struct subscriptions *subscriptions, struct call *call,
                                    const char *id, const char *token_id)
{
    static const char action[] = "subscription.change";
    struct core *core = subscriptions->core;
    const struct subscription *old;
    enum status status = rights_require_role(core, call, ROLE_ADMIN, action);
    if (status == STATUS_OK)
        status = find_to_change(subscriptions, call, action, id, &old);
    if (status != STATUS_OK)
        return status;
    struct subscription *handed = schema_copy(&whole_subscription_schema, old, &call->arena);
    handed->areas.count -= handed->fences.count; /* writing adds the fences' IDs again */
    status = owner_hand_over(core, call, token_id, RIGHT_SUBSCRIBE, &handed->owner);
    if (status == STATUS_OK)
        status = journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
    if (status != STATUS_OK)
        return status;
    subscriptions_write(subscriptions, handed, call->now);
    targets_audit(core, call, action, &handed->targets,
                  arena_printf(&call->arena, "%s, handed to %s", id, token_id));
    return journal_await(core->journal, call);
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
    targets_audit(subscriptions->core, call, action, &old->targets, id);
    return journal_await(subscriptions->core->journal, call);
}

enum status subscriptions_get_newest(struct subscriptions *subscriptions, struct call *call,
                                     const char *id, struct subscription *subscription)
{
    const struct subscription *found;
    enum status status = find_newest(subscriptions, call, "subscription.read", id, &found);
    if (status != STATUS_OK)
        return status;
    *subscription = *found;
    subscription->secret = NULL;
    return STATUS_OK;
}

enum status subscriptions_get(struct subscriptions *subscriptions, struct call *call,
                              const char *id, struct subscription_view *view)
{
    const struct subscriber *subscriber = id ? table_get(&subscriptions->subscribers, id) : NULL;
    enum status status = check_owner(subscriptions->core, call, "subscription.read",
                                     subscriber ? subscriber->record : NULL);
    if (subscriber && status == STATUS_OK)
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
