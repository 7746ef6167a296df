/* How far a configuration has got with each of its units. */
#pragma once

#include "base/table.h"
#include "core/clients/channel.h"

enum delivery_state {
    DELIVERY_ANY, /* in a filter */
    DELIVERY_PENDING,
    DELIVERY_ACKNOWLEDGED,
    DELIVERY_FAILED, /* it is tried again, ever less often */
    DELIVERY_STATE_COUNT,
};

/* NULL-terminated, in the order of the enum. */
extern const char *const delivery_state_names[];

struct unit_delivery {
    const char *id, *ue;
    enum delivery_state state;
    enum channel_kind channel; /* CHANNEL_NONE while there is no way to reach it */
    int64_t attempts;          /* that have failed in a row */
    const char *cause;         /* why it is not acknowledged, or NULL */
};

struct delivery_counts {
    int64_t pending, acknowledged, failed;
};

extern const struct schema unit_delivery_schema, delivery_counts_schema;

struct unit_delivery_page {
    struct unit_delivery *items;
    size_t count;
    const char *next;              /* NULL on the last page */
    struct delivery_counts counts; /* of all its units, whatever the page and the filter */
};

/* For whoever may see the configuration. Never pending. Takes one pass over its units. */
enum status deliveries_list(struct core *core, struct call *call, const char *configuration_id,
                            enum delivery_state only, struct page_request request,
                            struct unit_delivery_page *page);
