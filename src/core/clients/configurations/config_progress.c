#include "core/clients/configurations/config_progress.h"

#include "core/steering/clients.h"
#include "core/steering/provisioning.h"
#include "core/units/unit_set.h"

const char *const delivery_state_names[] = {"", "pending", "acknowledged", "failed", NULL};

#define MEMBER(member, name, type) FIELD(struct unit_delivery, member, name, type)

static const struct field delivery_fields[] = {
    {MEMBER(id, "id", FIELD_TEXT)},
    {MEMBER(ue, "ue", FIELD_TEXT)},
    {MEMBER(state, "state", FIELD_ENUM), .names = delivery_state_names},
    {MEMBER(channel, "channel", FIELD_ENUM), .names = channel_names},
    {MEMBER(attempts, "attempts", FIELD_INT)},
    {MEMBER(cause, "cause", FIELD_TEXT)},
};
const struct schema unit_delivery_schema = {SCHEMA(struct unit_delivery, delivery_fields)};

#define COUNT(member) FIELD(struct delivery_counts, member, #member, FIELD_INT), .always = true

static const struct field counts_fields[] = {
    {COUNT(pending)},
    {COUNT(acknowledged)},
    {COUNT(failed)},
};
const struct schema delivery_counts_schema = {SCHEMA(struct delivery_counts, counts_fields)};

/* DELIVERY_ANY if the configuration does not apply to the unit. */
static enum delivery_state state_of(struct core *core, const struct unit *unit, const char *id)
{
    if (!unit || clients_is_void(core->clients, unit))
        return DELIVERY_ANY;
    const struct provision *provision = provisioning_of(core->provisioning, unit);
    const struct merge_source *source = merge_source(provision->wanted, id);
    if (!source)
        return DELIVERY_ANY;
    if (merge_includes(provision->acknowledged, source) || provision_is_settled(provision, unit))
        return DELIVERY_ACKNOWLEDGED;
    return provision->failures ? DELIVERY_FAILED : DELIVERY_PENDING;
}

static struct unit_delivery describe(struct core *core, const struct unit *unit,
                                     enum delivery_state state, struct arena *arena)
{
    const struct provision *provision = provisioning_of(core->provisioning, unit);
    const struct channel *channel =
        clients_reach(core->clients, unit, arena, &(struct recipient){0});
    struct person person;
    people_find(core, unit->owner, &person);
    struct unit_delivery delivery = {person.ids[0], unit->ue, state,
                                     channel ? channel->kind : CHANNEL_NONE};
    if (state == DELIVERY_ACKNOWLEDGED)
        return delivery;
    delivery.attempts = provision->failures;
    delivery.cause = provision->cause;
    if (!channel)
        delivery.cause = NO_ADDRESS;
    else if (!channel->wire.triggers)
        delivery.cause = "the client takes no configuration";
    return delivery;
}

enum status deliveries_list(struct core *core, struct call *call, const char *configuration_id,
                            enum delivery_state only, struct page_request request,
                            struct unit_delivery_page *page)
{
    const struct configuration *configuration;
    enum status status =
        configurations_get(core->configurations, call, configuration_id, &configuration);
    if (status != STATUS_OK)
        return status;
    int64_t first = 0, counts[DELIVERY_STATE_COUNT] = {0};
    if (request.cursor && (!span_to_int(span_of(request.cursor), &first) || first < 0))
        return fault_set(&call->fault, STATUS_INVALID, "cursor", "is not one that was given out");
    struct unit_set named = unit_set_make(core->units, &call->arena);
    unit_set_add_targets(&named, core, &configuration->targets, &call->arena);
    *page = (struct unit_delivery_page){0};
    for (uint32_t number = 0; number < units_end(core->units); number++) {
        if (!configuration->targets.all && !unit_set_has(&named, number))
            continue;
        const struct unit *unit = units_at(core->units, number);
        enum delivery_state state = state_of(core, unit, configuration->id);
        counts[state]++;
        if (state == DELIVERY_ANY || number < first || page->next || (only && state != only))
            continue;
        if (page->count == request.limit) {
            page->next = arena_printf(&call->arena, "%u", (unsigned)number);
            continue;
        }
        page->items = arena_extend(&call->arena, page->items, page->count, sizeof *page->items);
        page->items[page->count++] = describe(core, unit, state, &call->arena);
    }
    page->counts = (struct delivery_counts){counts[DELIVERY_PENDING], counts[DELIVERY_ACKNOWLEDGED],
                                            counts[DELIVERY_FAILED]};
    return STATUS_OK;
}
