/* Carrying out a history order with each of its clients, and following what they upload. */
#pragma once

#include "base/multimap.h"
#include "core/clients/requests/history_requests.h"
#include "core/steering/roll_call.h"
#include "core/watcher.h"

extern const struct schema transfer_schema;

struct transfers {
    struct core *core;
    struct watcher watcher;
    struct multimap by_unit; /* those that have not ended */
};

/* The transfers of one order. */
struct transfer_group {
    /* Set by the owner. */
    struct transfers *transfers;
    struct history_order order;
    struct arena *arena;
    void (*done)(struct transfer_group *group, time_ms now); /* also from within the calls below */

    struct leg *legs;
    size_t count, open;
};

void transfers_open(struct transfers *transfers, struct core *core);
void transfers_close(struct transfers *transfers);

/* The unit's client says what it still holds. */
void transfers_tell(struct transfers *transfers, uint32_t unit, const struct history_status *status,
                    time_ms now);

/* Returns one transfer for each on the roll, in the group's arena, and keeps them up to date. */
const struct transfer *transfer_group_start(struct transfer_group *group,
                                            const struct roll_call *roll, time_ms now);

/* `cause` is a constant, or NULL. */
void transfer_group_cancel(struct transfer_group *group, const char *cause, time_ms now);

/* Lets go of everything at once, and tells nobody. */
void transfer_group_close(struct transfer_group *group);
