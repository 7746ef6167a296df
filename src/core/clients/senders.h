/*
 * Maps the SIP identity that the SIP core asserts to a user or an MC server: by its registration,
 * else by the directory, else the identity is itself the user's ID.
 */
#pragma once

#include "core/core.h"

/*
 * Sets call->who from an identity that the SIP core vouches for, and *ue to the name of the device
 * when the message itself gives no client ID (NULL for a server). Both are in `arena`.
 * STATUS_INVALID means a bad identity. STATUS_NOT_FOUND means an unknown user who is not accepted:
 * both are set all the same, since an emergency is taken from anyone.
 */
enum status senders_identify(struct core *core, struct call *call, const char *sip_identity,
                             struct arena *arena, const char **ue);

/* Whether the user has an emergency. An unknown user must then be heard, so that it can end. */
bool senders_is_in_emergency(const struct core *core, const char *id);

/* The rest take a canonical identity. */

/* The ID of the identity's user. */
const char *senders_user(const struct core *core, const char *identity);

/* The same without regard to registrations, or NULL if the identity is a server's. */
const char *senders_listed_user(const struct core *core, const char *identity);

/* Whether the identity is still this principal's: a radio that is passed on gets another user. */
bool senders_belongs_to(const struct core *core, const char *identity, const struct principal *who);
