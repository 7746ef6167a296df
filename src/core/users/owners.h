/*
 * Who takes over what has lost its owner. A subscription or a configuration outlasts a JWT and the
 * administrator's token, so that changing a secret silences no alarm. Only the end of an API token
 * takes its owner away.
 */
#pragma once

#include "core/users/rights.h"

/* The owner's API token has been revoked or has expired. Nothing is delivered to such an owner. */
bool owner_is_lost(const struct core *core, const struct principal *owner);
#define OWNER_IS_LOST "the owner's token is no longer valid"

/* The owner's token names no `user`, so no other token can act as the same party. */
bool owner_is_nameless(const struct principal *owner);

/* An admin's request to give a subscription or a configuration to the holder of an API token. */
struct handover {
    const char *token_id;
};

extern const struct schema handover_schema;

/*
 * Sets *owner, with texts in the call's arena, to the holder of the token, who must have `right`.
 * STATUS_CONFLICT unless the present owner is an admin or is lost.
 */
enum status owner_hand_over(const struct core *core, struct call *call, const char *token_id,
                            enum right right, struct principal *owner);
