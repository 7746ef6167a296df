/* Query parameters, read by a schema. */
#pragma once

#include "base/schema.h"
#include "base/table.h"
#include "http/target.h"

/* A `limit` above the most is lowered to it; `next` then leads to the rest. */
enum { PAGE_ITEMS_DEFAULT = 1000, PAGE_ITEMS_MOST = 10000 };

/*
 * Fills and validates the zeroed `object`, and `page` from `limit` and `cursor`. Either may be
 * NULL, the first along with its schema. A list or a set of flags is a repeated parameter, a
 * duration may have units, and an object is JSON; but an object without a name lends its fields to
 * the query.
 */
enum status query_read(const struct http_target *target, const struct schema *schema, void *object,
                       struct page_request *page, struct validation *validation);

/* The parameters that query_read takes. */
struct strings query_names(const struct schema *schema, bool paged, struct arena *arena);

/* For a route that ignores its query, such as what a probe or a browser adds to get past caches. */
extern const struct schema query_anything;

/* Reads exactly `count` numbers with commas between them. */
bool query_numbers(const char *text, double *numbers, size_t count);
