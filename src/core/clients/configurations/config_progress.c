#include "core/clients/configurations/config_progress.h"

#include "core/clients/client_addresses.h"
#include "core/clients/configurations/config_push.h"
#include "core/units/unit_set.h"

const char *const progress_state_names[] = {"", "pending", "acknowledged", "failed", NULL};

#define MEMBER(member, name, type) FIELD(struct unit_progress, member, name, type)

static const struct field progress_fields[] = {
    {MEMBER(id, "id", FIELD_TEXT)},
    {MEMBER(ue, "ue", FIELD_TEXT)},
    {MEMBER(state, "state", FIELD_ENUM), .names = progress_state_names},
    {MEMBER(channel, "channel", FIELD_ENUM), .names = channel_names},
    {MEMBER(attempts, "attempts", FIELD_INT)},
    {MEMBER(cause, "cause", FIELD_TEXT)},
};
const struct schema unit_progress_schema = {SCHEMA(struct unit_progress, progress_fields)};

#define COUNT(member) FIELD(struct progress_counts, member, #member, FIELD_INT), .always = true

static const struct field counts_fields[] = {
    {COUNT(pending)},
    {COUNT(acknowledged)},
    {COUNT(failed)},
};
const struct schema progress_counts_schema = {SCHEMA(struct progress_counts, counts_fields)};

/* PROGRESS_ANY if the configuration does not apply to the unit. */
static enum progress_state state_of(struct core *core, const struct unit *unit, const char *id)
{
    if (!unit || client_addresses_is_void(core->addresses, unit))
        return PROGRESS_ANY;
    const struct client_config *client = config_push_of(core->config_push, unit);
    const struct merge_source *source = merge_source(client->wanted, id);
    if (!source)
        return PROGRESS_ANY;
    if (merge_includes(client->acknowledged, source) || client_config_is_settled(client, unit))
        return PROGRESS_ACKNOWLEDGED;
    return client->failures ? PROGRESS_FAILED : PROGRESS_PENDING;
}

static struct unit_progress describe(struct core *core, const struct unit *unit,
                                     enum progress_state state, struct arena *arena)
{
    const struct client_config *client = config_push_of(core->config_push, unit);
    const struct channel *channel =
        client_addresses_reach(core->addresses, unit, arena, &(struct recipient){0});
    struct person person;
    people_find(core, unit->owner, &person);
    struct unit_progress progress = {person.ids[0], unit->ue, state,
                                     channel ? channel->kind : CHANNEL_NONE};
    if (state == PROGRESS_ACKNOWLEDGED)
        return progress;
    progress.attempts = client->failures;
    progress.cause = client->cause;
    if (!channel)
        progress.cause = NO_ADDRESS;
    else if (!channel->wire.triggers)
        progress.cause = "the client takes no configuration";
    return progress;
}

enum status config_progress_list(struct core *core, struct call *call, const char *configuration_id,
                                 enum progress_state only, struct page_request request,
                                 struct unit_progress_page *page)
{
    const struct configuration *configuration;
    enum status status =
        configurations_get(core->configurations, call, configuration_id, &configuration);
    if (status != STATUS_OK)
        return status;
    int64_t first = 0, counts[PROGRESS_STATE_COUNT] = {0};
    if (request.cursor && (!span_to_int(span_of(request.cursor), &first) || first < 0))
        return fault_set(&call->fault, STATUS_INVALID, "cursor", "is not one that was given out");
    struct unit_set named = unit_set_make(core->units, &call->arena);
    unit_set_add_targets(&named, core, &configuration->targets, &call->arena);
    *page = (struct unit_progress_page){0};
    for (uint32_t number = 0; number < units_end(core->units); number++) {
        if (!configuration->targets.all && !unit_set_has(&named, number))
            continue;
        const struct unit *unit = units_at(core->units, number);
        enum progress_state state = state_of(core, unit, configuration->id);
        counts[state]++;
        if (state == PROGRESS_ANY || number < first || page->next || (only && state != only))
            continue;
        if (page->count == request.limit) {
            page->next = arena_printf(&call->arena, "%u", (unsigned)number);
            continue;
        }
        page->items = arena_extend(&call->arena, page->items, page->count, sizeof *page->items);
        page->items[page->count++] = describe(core, unit, state, &call->arena);
    }
    page->counts = (struct progress_counts){counts[PROGRESS_PENDING], counts[PROGRESS_ACKNOWLEDGED],
                                            counts[PROGRESS_FAILED]};
    return STATUS_OK;
}
