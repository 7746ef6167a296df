/* Brings each client to hold what it should: sends, and tries again. */
#pragma once

#include "core/steering/provisions.h"

/* In the order of service. */
enum haste { HASTE_SINGLE, HASTE_MASS, HASTE_RETRY, HASTE_COUNT };

/* What applies to the unit may have changed. */
void provisioning_touch(struct provisioning *provisioning, uint32_t number, enum haste haste,
                        time_ms now);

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
