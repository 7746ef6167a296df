/*
 * Sends each client the configuration that it should hold (TS 23.280 10.9.3.1, TS 24.379 13.2.2). A
 * marked unit is reviewed: if what it should hold differs from what it has acknowledged, it is sent
 * the difference. A unit has one configuration under way at most, and a failure is retried with
 * back-off. Units are given by their `number`.
 */
#pragma once

#include "core/clients/configurations/config_state.h"

/* In the order of service: a change for a few units, one for many, and retries. */
enum push_priority { PUSH_SINGLE, PUSH_MASS, PUSH_RETRY, PUSH_PRIORITY_COUNT };

/* Queues the unit for review, because the configurations that apply to it may have changed. */
void config_push_touch(struct config_push *push, uint32_t number, enum push_priority priority);

/* The unit has reported, from `address` unless that is zeroed. Returns as config_push_of does. */
struct client_config *config_push_hear(struct config_push *push, const struct unit *unit,
                                       const struct client_address *address);

/* The unit's state, with `wanted` up to date. */
const struct client_config *config_push_of(struct config_push *push, const struct unit *unit);

/* The client holds what it should. */
bool client_config_is_settled(const struct client_config *client, const struct unit *unit);

/* Whether the client is known to hold a configuration. */
bool config_push_is_configured(struct config_push *push, uint32_t number);

/* Whether it has accepted a stop. Such a client may leave the position out of its answers too. */
bool config_push_is_stopped(struct config_push *push, uint32_t number);

/*
 * For a client that has ignored a query. False if it is configured already. Otherwise it is sent
 * what applies to it, or else an Update without triggers, and `configuration_answered` follows.
 */
bool config_push_prepare_for_query(struct config_push *push, uint32_t number);

/* How many configurations that end routine reports have been sent since the start. */
uint64_t config_push_count_stops(const struct config_push *push);
