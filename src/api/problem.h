/* What the 3GPP APIs share in putting a problem into their own terms (`adapt` in api.h). */
#pragma once

#include "api/exchange.h"

/* A field of core's faults, and its name on the wire. A table of them ends with a zeroed one. */
struct renaming {
    const char *core, *wire;
};

/* The wire's name from the first row that is `field` or holds it; without one, `field` itself. */
const char *problem_rename(const struct renaming *renamings, const char *field);

/* The route's input is its query, and not a body. */
bool problem_is_in_query(const struct exchange *exchange);

/* Of TS 29.500 5.2.7.2, or NULL. */
const char *problem_cause(const struct exchange *exchange, const struct http_problem *problem);
