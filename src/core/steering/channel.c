#include "core/clients/channel.h"

#include "core/steering/clients.h"
#include "core/steering/errands.h"
#include "core/watcher.h"

const char *const channel_names[] = {"", "sip", "http", "gsm", NULL};

static const char *const scope_names[] = {"full", "update", NULL};

#define MEMBER(member, name, type) FIELD(struct client_configuration, member, name, type)

static const struct field client_configuration_fields[] = {
    {MEMBER(scope, "scope", FIELD_ENUM), .names = scope_names, .always = true},
    {MEMBER(normal, "normal", FIELD_OBJECT), .schema = &reporting_schema},
    {MEMBER(emergency, "emergency", FIELD_OBJECT), .schema = &reporting_schema},
    {MEMBER(store_history, "storeHistory", FIELD_BOOL)},
    {MEMBER(configuration_ids, "configurationIds", FIELD_TEXT), .list = true, .always = true},
    {MEMBER(requester, "requester", FIELD_TEXT)},
};
const struct schema client_configuration_schema = {
    SCHEMA(struct client_configuration, client_configuration_fields)};

void channel_attach(struct core *core, struct channel *channel, time_ms now)
{
    clients_set_channel(core->clients, channel->kind, channel);
    WATCHERS_TELL(core, channel_attached, now);
}

void channel_detach(struct core *core, const struct channel *channel)
{
    if (clients_channel(core->clients, channel->kind) != channel)
        return;
    clients_set_channel(core->clients, channel->kind, NULL);
    errands_abandon(core->errands, channel->kind, 0);
}
