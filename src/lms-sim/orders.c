#include "lms-sim/orders.h"

#include "base/schema.h"

/* For copying alone: members that are not listed are copied as they are. */
static const struct schema zone_schema = {.size = sizeof(struct zone)};

static const struct field trigger_fields[] = {
    {FIELD(struct trigger, id, NULL, FIELD_TEXT)},
    {FIELD(struct trigger, zone, NULL, FIELD_POINTER), .schema = &zone_schema},
};
static const struct schema trigger_schema = {SCHEMA(struct trigger, trigger_fields)};

static const struct field orders_fields[] = {
    {FIELD(struct orders, normal.triggers, NULL, FIELD_OBJECT), .list = true,
     .schema = &trigger_schema},
    {FIELD(struct orders, emergency.triggers, NULL, FIELD_OBJECT), .list = true,
     .schema = &trigger_schema},
};
static const struct schema orders_schema = {SCHEMA(struct orders, orders_fields)};

static bool has_id(struct triggers triggers, const char *id)
{
    for (size_t i = 0; i < triggers.count; i++)
        if (text_equals(triggers.items[i].id, id))
            return true;
    return false;
}

/* Adds to `regime` what it leaves standing of `earlier`. */
static void inherit(struct regime *regime, const struct regime *earlier, struct arena *arena)
{
    const struct triggers added = regime->triggers;
    struct trigger *all = arena_alloc(arena, (earlier->triggers.count + added.count) * sizeof *all);
    size_t count = 0;
    for (size_t i = 0; i < earlier->triggers.count; i++)
        if (!has_id(added, earlier->triggers.items[i].id))
            all[count++] = earlier->triggers.items[i];
    for (size_t i = 0; i < added.count; i++)
        all[count++] = added.items[i];
    regime->triggers = (struct triggers){all, count};
    regime->contents |= earlier->contents;
    regime->neighbours = MAX_OF(regime->neighbours, earlier->neighbours);
    if (!regime->min_interval)
        regime->min_interval = earlier->min_interval;
}

enum status orders_merge(struct orders **merged, const struct orders *earlier,
                         const struct orders *orders, struct fault *fault)
{
    struct arena arena = {0};
    struct orders sum = *orders;
    if (earlier) {
        inherit(&sum.normal, &earlier->normal, &arena);
        inherit(&sum.emergency, &earlier->emergency, &arena);
    }
    enum status status = STATUS_OK;
    if (MAX_OF(sum.normal.triggers.count, sum.emergency.triggers.count) > ORDERS_MAX_TRIGGERS)
        status =
            fault_set(fault, STATUS_INVALID, NULL, "more than %d triggers", ORDERS_MAX_TRIGGERS);
    else
        *merged = schema_clone(&orders_schema, &sum);
    arena_free(&arena);
    return status;
}

struct regime orders_regime(const struct orders *orders, bool emergency)
{
    if (!emergency)
        return orders->normal;
    struct regime regime = orders->emergency.min_interval ? orders->emergency : orders->normal;
    regime.triggers =
        orders->emergency.triggers.count ? orders->emergency.triggers : orders->normal.triggers;
    return regime;
}
