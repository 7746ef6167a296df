#include "core/steering/clients.h"

#include "core/users/directory.h"
#include "core/id.h"
#include "core/module.h"
#include "base/shared_texts.h"

enum identity_form { IDENTITY_OWN, IDENTITY_UE, IDENTITY_OWNER };

struct client {
    const char *route; /* shared */
    char *identity;    /* with IDENTITY_OWN; or NULL */
    uint8_t channel, identity_form;
    bool gone, registered;
};

struct clients {
    struct core *core;
    struct channel *channels[CHANNEL_KIND_COUNT];
    struct client *by_number;
    size_t capacity;
    struct shared_texts routes;
};

struct channel *clients_channel(const struct clients *clients, enum channel_kind kind)
{
    return clients->channels[kind];
}

void clients_set_channel(struct clients *clients, enum channel_kind kind, struct channel *channel)
{
    clients->channels[kind] = channel;
}

static const struct client *peek(const struct clients *clients, const struct unit *unit)
{
    static const struct client unheard;
    return unit->number < clients->capacity ? &clients->by_number[unit->number] : &unheard;
}

static struct client *obtain(struct clients *clients, const struct unit *unit)
{
    clients->by_number = mem_grow(clients->by_number, &clients->capacity, unit->number + (size_t)1,
                                  sizeof *clients->by_number);
    return &clients->by_number[unit->number];
}

static const char *identity_of(const struct client *client, const struct unit *unit)
{
    if (client->identity_form == IDENTITY_OWN)
        return client->identity;
    return client->identity_form == IDENTITY_UE ? unit->ue : unit->owner;
}

static void set_identity(struct client *client, const struct unit *unit, const char *identity)
{
    if (text_equals(identity_of(client, unit), identity))
        return;
    free(client->identity);
    client->identity_form = IDENTITY_OWN;
    if (text_equals(identity, unit->ue))
        client->identity_form = IDENTITY_UE;
    else if (text_equals(identity, unit->owner))
        client->identity_form = IDENTITY_OWNER;
    client->identity = client->identity_form == IDENTITY_OWN ? mem_strdup(identity) : NULL;
}

bool clients_note(struct clients *clients, const struct unit *unit,
                  const struct client_address *address)
{
    struct client *client = obtain(clients, unit);
    bool is_new = client->channel != address->channel;
    if (is_new || address->route)
        shared_texts_assign(&clients->routes, &client->route, address->route);
    if (is_new || address->identity)
        set_identity(client, unit, address->identity);
    client->channel = (uint8_t)address->channel;
    client->gone = false;
    return is_new;
}

void clients_lose(struct clients *clients, const struct unit *unit,
                  const struct client_address *address)
{
    struct client *client = obtain(clients, unit);
    if (client->channel != CHANNEL_NONE && client->channel != address->channel)
        return;
    clients_note(clients, unit, &(struct client_address){CHANNEL_NONE});
    client->gone = true;
    client->registered = false;
}

void clients_register(struct clients *clients, const struct unit *unit,
                      const struct client_address *address)
{
    clients_note(clients, unit, address);
    obtain(clients, unit)->registered = true;
}

bool clients_is_registered(const struct clients *clients, const struct unit *unit)
{
    return peek(clients, unit)->registered;
}

bool clients_is_void(const struct clients *clients, const struct unit *unit)
{
    return peek(clients, unit)->gone && !unit->packed;
}

static bool suggests(struct channel *channel, const struct person *person, const char *ue,
                     struct arena *arena, struct client_address *address)
{
    if (!channel || !channel->fallback)
        return false;
    *address = (struct client_address){channel->kind};
    return channel->fallback(channel, person, ue, arena, address);
}

struct channel *clients_reach(const struct clients *clients, const struct unit *unit,
                              struct arena *arena, struct recipient *to)
{
    const struct client *client = peek(clients, unit);
    if (client->gone)
        return NULL;
    struct person *person = arena_alloc(arena, sizeof *person);
    people_find(clients->core, unit->owner, person);
    *to = (struct recipient){
        {client->channel, client->route, identity_of(client, unit)}, person_ids(person), unit->ue};
    /* A handset's number is looked up each time, since it may have passed to someone else. */
    if (client->channel != CHANNEL_NONE && client->channel != CHANNEL_GSM)
        return clients->channels[client->channel];
    for (size_t kind = 0; kind < CHANNEL_KIND_COUNT; kind++) {
        if (suggests(clients->channels[kind], person, unit->ue, arena, &to->address))
            return clients->channels[kind];
    }
    return NULL;
}

static bool enlist_on(struct clients *clients, struct channel *channel, const struct person *person,
                      struct arena *arena)
{
    struct core *core = clients->core;
    struct client_address address;
    if (!suggests(channel, person, NULL, arena, &address))
        return false;
    const char *ue = address.identity;
    if (id_vet_in(core, arena, NULL, "ue", &ue) != STATUS_OK ||
        units_admit(core->units, person, false, NULL) != STATUS_OK)
        return false;
    clients_note(clients, units_obtain(core->units, person, ue), &address);
    return true;
}

static bool has_only_a_handset(const struct clients *clients, const struct user *user)
{
    return clients->channels[CHANNEL_GSM] && user->msisdn && user->sip_identities.count == 0;
}

void clients_enlist(struct clients *clients, const struct person *person,
                    enum client_purpose purpose, struct arena *arena)
{
    if (!person->entry)
        return;
    bool has_unit = false;
    struct unit_walk walk = units_of(clients->core->units, person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk)); has_unit = true) {
        if (clients_reach(clients, unit, arena, &(struct recipient){0}))
            return;
    }
    bool is_gsm = has_unit || has_only_a_handset(clients, &person->entry->user);
    for (size_t kind = is_gsm ? CHANNEL_GSM : 0; kind < CHANNEL_KIND_COUNT; kind++) {
        struct channel *channel = clients->channels[kind];
        if (channel && (purpose == TO_ASK || channel->wire.triggers) &&
            enlist_on(clients, channel, person, arena))
            return;
    }
}

static void forget_unit(struct core *core, struct unit *unit, UNUSED time_ms now)
{
    struct client *client = obtain(core->clients, unit);
    shared_texts_assign(&core->clients->routes, &client->route, NULL);
    free(client->identity);
    *client = (struct client){0};
}

static enum status open_clients(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->clients = mem_alloc(sizeof *core->clients);
    core->clients->core = core;
    return STATUS_OK;
}

static void close_clients(struct core *core)
{
    struct clients *clients = core->clients;
    for (size_t i = 0; i < clients->capacity; i++)
        free(clients->by_number[i].identity);
    free(clients->by_number);
    shared_texts_free(&clients->routes);
    free(clients);
}

const struct module clients_module = {open_clients, close_clients, .forget_unit = forget_unit};
