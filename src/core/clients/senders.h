/* Who stands behind a SIP identity. */
#pragma once

#include "core/core.h"

/*
 * Sets call->who from an identity that the SIP core vouches for, and *ue to the name of the device
 * when the message itself gives no client ID (NULL for a server). Both are in `arena`.
 * STATUS_NOT_FOUND means an unknown user who is not accepted; STATUS_INVALID, a bad identity.
 */
enum status senders_identify(struct core *core, struct call *call, const char *sip_identity,
                             struct arena *arena, const char **ue);

/* The rest take a canonical identity. */

/* The ID of its user: by its registration, else by the directory, else itself. */
const char *senders_user(const struct core *core, const char *identity);

/* The ID of its user when no registration speaks for it, or NULL if it is a server's. */
const char *senders_listed_user(const struct core *core, const char *identity);

/* Whether it is this principal's now. A radio that is passed on gets another user. */
bool senders_belongs_to(const struct core *core, const char *identity, const struct principal *who);
