/* Where each unit's client can be reached. Addresses are not stored: clients bring them again. */
#pragma once

#include "core/clients/channel.h"
#include "core/units/units.h"

#define NO_ADDRESS "no address is known for the client"

/* NULL unless one of that kind is attached. */
struct channel *clients_channel(const struct clients *clients, enum channel_kind kind);
void clients_set_channel(struct clients *clients, enum channel_kind kind, struct channel *channel);

/* A part that is NULL leaves what is known on the same channel. True if the channel is new. */
bool clients_note(struct clients *clients, const struct unit *unit,
                  const struct client_address *address);

/* As clients_note, for a registration, which holds until clients_lose. */
void clients_register(struct clients *clients, const struct unit *unit,
                      const struct client_address *address);
bool clients_is_registered(const struct clients *clients, const struct unit *unit);

/* The client has left this address. Unless it has another by now, it is out of reach. */
void clients_lose(struct clients *clients, const struct unit *unit,
                  const struct client_address *address);

/* It has left without ever reporting, so there is nothing to say about it. */
bool clients_is_void(const struct clients *clients, const struct unit *unit);

/* The channel on which to try the unit, or NULL. `to` points into core and into `arena`. */
struct channel *clients_reach(const struct clients *clients, const struct unit *unit,
                              struct arena *arena, struct recipient *to);

enum client_purpose { TO_CONFIGURE, TO_ASK };

/* Adds a unit for a directory user who has none within reach, if a channel can suggest one. */
void clients_enlist(struct clients *clients, const struct person *person,
                    enum client_purpose purpose, struct arena *arena);
