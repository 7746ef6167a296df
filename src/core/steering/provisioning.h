/* Brings each client to hold what it should: notices changes, sends, and tries again. */
#pragma once

#include "core/steering/provisions.h"

/* The unit has reported, from this address unless it is zeroed. */
struct provision *provisioning_hear(struct provisioning *provisioning, const struct unit *unit,
                                    const struct client_address *address, time_ms now);

/* With `wanted` up to date. */
const struct provision *provisioning_of(struct provisioning *provisioning, const struct unit *unit);

/* The client holds what it should. */
bool provision_is_settled(const struct provision *provision, const struct unit *unit);

/*
 * For a client that ignores a query until it is configured. False if it is. Otherwise it is sent a
 * configuration, if only one that asks for its position, and queries_resume follows the answer.
 */
bool provisioning_prepare_for_query(struct provisioning *provisioning, const struct unit *unit,
                                    time_ms now);
