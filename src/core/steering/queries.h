/* Asking a client where it is. All who ask about one unit at a time share one query. */
#pragma once

#include "core/steering/errands.h"
#include "core/clients/requests/location_requests.h"
#include "core/units/units.h"

struct asker {
    /* Once, and never from within queries_join. `from` is the unit that reported, or NULL. */
    void (*answered)(struct asker *asker, enum result_status status, const char *cause,
                     const struct unit *from, time_ms now);
    struct query *query; /* NULL unless it waits */
    struct list_link link;
};

/* `requester` is a user, or NULL. The asker waits for as long as it likes. */
void queries_join(struct queries *queries, struct asker *asker, const struct unit *unit,
                  const char *requester, enum errand_lane lane, time_ms now);

/* Safe on one that does not wait. */
void queries_leave(struct asker *asker, time_ms now);

/* Asks on behalf of a configuration, which the report will then name as its cause. */
void queries_ask_for(struct queries *queries, uint32_t unit, const char *configuration_id,
                     time_ms now);

/* The configurations on whose behalf this report was asked for. */
struct strings queries_configurations(const struct queries *queries, const struct location *report);

/* The unit's client has answered a configuration, for which a query may be waiting. */
void queries_resume(struct queries *queries, uint32_t unit, time_ms now);
