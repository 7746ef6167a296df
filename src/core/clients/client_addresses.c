#include "core/clients/client_addresses.h"

#include "base/shared_texts.h"
#include "core/input.h"
#include "core/module.h"
#include "core/watcher.h"

const char *const channel_names[] = {"", "sip", "http", "gsm", NULL};

/* Most identities equal the unit's UE or owner, and are then not stored a second time. */
enum identity_form { IDENTITY_OWN, IDENTITY_UE, IDENTITY_OWNER };

struct address_entry {
    const char *route; /* held in `routes` */
    char *identity;    /* with IDENTITY_OWN; or NULL */
    uint8_t channel, identity_form;
    bool gone, registered;
};

struct client_addresses {
    struct core *core;
    struct channel *channels[CHANNEL_KIND_COUNT];
    struct address_entry *by_number;
    size_t capacity;
    struct shared_texts routes;
};

struct channel *client_addresses_channel(const struct client_addresses *addresses,
                                         enum channel_kind kind)
{
    return addresses->channels[kind];
}

void channel_attach(struct core *core, struct channel *channel, time_ms now)
{
    core->addresses->channels[channel->kind] = channel;
    WATCHERS_TELL(core, channel_attached, now);
}

void client_addresses_drop_channel(struct client_addresses *addresses, enum channel_kind kind)
{
    addresses->channels[kind] = NULL;
}

static const struct address_entry *peek_entry(const struct client_addresses *addresses,
                                              const struct unit *unit)
{
    static const struct address_entry unheard;
    return unit->number < addresses->capacity ? &addresses->by_number[unit->number] : &unheard;
}

static struct address_entry *obtain_entry(struct client_addresses *addresses,
                                          const struct unit *unit)
{
    addresses->by_number = mem_grow(addresses->by_number, &addresses->capacity,
                                    unit->number + (size_t)1, sizeof *addresses->by_number);
    return &addresses->by_number[unit->number];
}

static const char *identity_of(const struct address_entry *entry, const struct unit *unit)
{
    if (entry->identity_form == IDENTITY_OWN)
        return entry->identity;
    return entry->identity_form == IDENTITY_UE ? unit->ue : unit->owner;
}

static void set_identity(struct address_entry *entry, const struct unit *unit, const char *identity)
{
    if (text_equals(identity_of(entry, unit), identity))
        return;
    free(entry->identity);
    entry->identity_form = IDENTITY_OWN;
    if (text_equals(identity, unit->ue))
        entry->identity_form = IDENTITY_UE;
    else if (text_equals(identity, unit->owner))
        entry->identity_form = IDENTITY_OWNER;
    entry->identity = entry->identity_form == IDENTITY_OWN ? mem_strdup(identity) : NULL;
}

bool client_addresses_note(struct client_addresses *addresses, const struct unit *unit,
                           const struct client_address *address)
{
    struct address_entry *entry = obtain_entry(addresses, unit);
    bool is_new = entry->channel != address->channel;
    if (is_new || address->route)
        shared_texts_assign(&addresses->routes, &entry->route, address->route);
    if (is_new || address->identity)
        set_identity(entry, unit, address->identity);
    entry->channel = (uint8_t)address->channel;
    entry->gone = false;
    return is_new;
}

void client_addresses_lose(struct client_addresses *addresses, const struct unit *unit,
                           const struct client_address *address)
{
    struct address_entry *entry = obtain_entry(addresses, unit);
    if (entry->channel != CHANNEL_NONE && entry->channel != address->channel)
        return;
    client_addresses_note(addresses, unit, &(struct client_address){CHANNEL_NONE});
    entry->gone = true;
    entry->registered = false;
}

void client_addresses_register(struct client_addresses *addresses, const struct unit *unit,
                               const struct client_address *address)
{
    client_addresses_note(addresses, unit, address);
    obtain_entry(addresses, unit)->registered = true;
}

bool client_addresses_is_registered(const struct client_addresses *addresses,
                                    const struct unit *unit)
{
    return peek_entry(addresses, unit)->registered;
}

bool client_addresses_is_void(const struct client_addresses *addresses, const struct unit *unit)
{
    return peek_entry(addresses, unit)->gone && !unit->packed;
}

static bool suggests(struct channel *channel, const struct person *person, const char *ue,
                     struct arena *arena, struct client_address *address)
{
    if (!channel || !channel->fallback)
        return false;
    *address = (struct client_address){channel->kind};
    return channel->fallback(channel, person, ue, arena, address);
}

struct channel *client_addresses_reach(const struct client_addresses *addresses,
                                       const struct unit *unit, struct arena *arena,
                                       struct recipient *to)
{
    const struct address_entry *entry = peek_entry(addresses, unit);
    if (entry->gone)
        return NULL;
    struct person *person = arena_alloc(arena, sizeof *person);
    people_find(addresses->core, unit->owner, person);
    *to = (struct recipient){
        {entry->channel, entry->route, identity_of(entry, unit)}, person_ids(person), unit->ue};
    struct channel *known = addresses->channels[entry->channel];
    if (entry->channel != CHANNEL_NONE && !(known && known->address_may_change))
        return known;
    for (size_t kind = 0; kind < CHANNEL_KIND_COUNT; kind++) {
        if (suggests(addresses->channels[kind], person, unit->ue, arena, &to->address))
            return addresses->channels[kind];
    }
    return NULL;
}

static bool add_unit_on(struct client_addresses *addresses, struct channel *channel,
                        const struct person *person, struct arena *arena)
{
    struct core *core = addresses->core;
    struct client_address address;
    if (!suggests(channel, person, NULL, arena, &address))
        return false;
    const char *ue = address.identity;
    if (id_validate_in(core, arena, NULL, "ue", &ue) != STATUS_OK ||
        units_admit(core->units, person, NULL) != STATUS_OK)
        return false;
    client_addresses_note(addresses, units_obtain(core->units, person, ue), &address);
    return true;
}

static const struct channel *only_way_to(const struct client_addresses *addresses,
                                         const struct person *person)
{
    for (size_t kind = 0; kind < CHANNEL_KIND_COUNT; kind++) {
        const struct channel *channel = addresses->channels[kind];
        if (channel && channel->is_only_way && channel->is_only_way(person))
            return channel;
    }
    return NULL;
}

void client_addresses_add_unit(struct client_addresses *addresses, const struct person *person,
                               enum client_purpose purpose, struct arena *arena)
{
    if (!person->entry)
        return;
    bool has_unit = false;
    struct unit_walk walk = units_of(addresses->core->units, person);
    for (const struct unit *unit; (unit = unit_walk_next(&walk)); has_unit = true) {
        if (client_addresses_reach(addresses, unit, arena, &(struct recipient){0}))
            return;
    }
    const struct channel *only = only_way_to(addresses, person);
    for (size_t kind = 0; kind < CHANNEL_KIND_COUNT; kind++) {
        struct channel *channel = addresses->channels[kind];
        if (!channel || (only && channel != only) || (has_unit && !channel->has_own_device))
            continue;
        if ((purpose == TO_ASK || channel->wire.triggers) &&
            add_unit_on(addresses, channel, person, arena))
            return;
    }
}

static void forget_unit(struct core *core, struct unit *unit, UNUSED time_ms now)
{
    struct address_entry *entry = obtain_entry(core->addresses, unit);
    shared_texts_assign(&core->addresses->routes, &entry->route, NULL);
    free(entry->identity);
    *entry = (struct address_entry){0};
}

static enum status open_addresses(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->addresses = mem_alloc(sizeof *core->addresses);
    core->addresses->core = core;
    return STATUS_OK;
}

static void close_addresses(struct core *core)
{
    struct client_addresses *addresses = core->addresses;
    for (size_t i = 0; i < addresses->capacity; i++)
        free(addresses->by_number[i].identity);
    free(addresses->by_number);
    shared_texts_free(&addresses->routes);
    free(addresses);
}

const struct module client_addresses_module = {
    .open = open_addresses, .close = close_addresses, .forget_unit = forget_unit};
