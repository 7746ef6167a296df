/*
 * The attached channels, and the address at which each unit's client was last heard. Addresses are
 * kept in memory only: after a restart they come from the stored registrations, from the next
 * report, or from a channel's `fallback`.
 */
#pragma once

#include "core/clients/channel.h"
#include "core/units/units.h"

#define NO_ADDRESS "no address is known for the client"

/* NULL unless one of that kind is attached. */
struct channel *client_addresses_channel(const struct client_addresses *addresses,
                                         enum channel_kind kind);
void client_addresses_drop_channel(struct client_addresses *addresses, enum channel_kind kind);

/*
 * Records where the client was heard, and returns true if its channel has changed. On the same
 * channel, a route or identity that is NULL keeps the old value.
 */
bool client_addresses_note(struct client_addresses *addresses, const struct unit *unit,
                           const struct client_address *address);

/* As client_addresses_note. The unit counts as registered until client_addresses_lose. */
void client_addresses_register(struct client_addresses *addresses, const struct unit *unit,
                               const struct client_address *address);
bool client_addresses_is_registered(const struct client_addresses *addresses,
                                    const struct unit *unit);

/* The client has left this address. It is out of reach, unless it has moved to another channel. */
void client_addresses_lose(struct client_addresses *addresses, const struct unit *unit,
                           const struct client_address *address);

/* The client has left without ever reporting, so answers omit its unit. */
bool client_addresses_is_void(const struct client_addresses *addresses, const struct unit *unit);

/* The channel on which to try the unit, or NULL. `to` points into core and into `arena`. */
struct channel *client_addresses_reach(const struct client_addresses *addresses,
                                       const struct unit *unit, struct arena *arena,
                                       struct recipient *to);

enum client_purpose { TO_CONFIGURE, TO_ASK };

/* Adds a unit for a directory user who has none within reach, if a channel can suggest one. */
void client_addresses_add_unit(struct client_addresses *addresses, const struct person *person,
                               enum client_purpose purpose, struct arena *arena);
