/* The forms of a subscription: as its owner gives it, and as it is stored. */
#include "core/feeds/subscription_table.h"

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

    /* The last OWN_FIELDS are ours. */
    {MEMBER(owner, "owner", FIELD_OBJECT), .schema = &principal_schema},
    {MEMBER(dialect, "dialect", FIELD_TEXT)},
    {MEMBER(context, "context", FIELD_TEXT), .max = LONGEST_CONTEXT},
    {MEMBER(configuration_id, "configurationId", FIELD_TEXT)},
    {MEMBER(attached, "attached", FIELD_BOOL)},
    {MEMBER(fences, "fences", FIELD_OBJECT), .list = true, .schema = &area_schema,
     .max_items = MOST_FENCES},
    {MEMBER(outlines_only, "outlinesOnly", FIELD_BOOL)},
    {MEMBER(periods, "periods", FIELD_DURATION), .list = true, .max_items = MOST_PERIODS, .min = 1,
     .max = 31.0 * DAY / SECOND},
    {MEMBER(max_deliveries, "maxDeliveries", FIELD_INT)},
};
const struct schema whole_subscription_schema = {SCHEMA(struct subscription, subscription_fields)};
const struct schema subscription_schema = {sizeof(struct subscription), subscription_fields,
                                           COUNT_OF(subscription_fields) - OWN_FIELDS};

static const struct field record_fields[] = {
    {FIELD(struct subscription_record, subscription, "subscription", FIELD_OBJECT),
     .schema = &whole_subscription_schema},
    {FIELD(struct subscription_record, origin, "origin", FIELD_INT)},
    {FIELD(struct subscription_record, made_at, "madeAt", FIELD_TIME)},
};
const struct schema subscription_record_schema = {
    SCHEMA(struct subscription_record, record_fields)};

static const struct field state_fields[] = {
    {FIELD(struct subscription_state, backlog, "backlog", FIELD_INT), .always = true},
    {FIELD(struct subscription_state, delivered_seq, "deliveredSeq", FIELD_INT), .always = true},
    {FIELD(struct subscription_state, last_success_at, "lastSuccessAt", FIELD_TIME)},
    {FIELD(struct subscription_state, last_error_at, "lastErrorAt", FIELD_TIME)},
    {FIELD(struct subscription_state, last_error, "lastError", FIELD_TEXT)},
};
const struct schema subscription_state_schema = {SCHEMA(struct subscription_state, state_fields)};
