/* A whole list of locations as a file, read a page at a time as the socket takes it. */
#pragma once

#include "api/exchange.h"
#include "api/native/export_formats.h"
#include "core/units/locations.h"

/* Writing a longer page at once would hold the loop for more than a few milliseconds. */
enum { LONGEST_UNSTREAMED_PAGE = 1000 };

struct export_source {
    const char *name; /* of the file, without its ending */
    bool is_history;

    /* Reads the next page, for a call of its own. */
    enum status (*read)(struct core *core, struct call *call, void *arg,
                        struct page_request request, struct location_page *page);
    void (*release)(void *arg); /* at the end; or NULL */
    void *arg;
};

/* The most rows that export_stream would send. */
size_t export_row_limit(const struct exchange *exchange, enum export_format format);

/*
 * Answers the exchange. A `limit` in its query bounds the whole file. EXPORT_NONE gives one page of
 * the ordinary list.
 */
void export_stream(struct exchange *exchange, enum export_format format,
                   struct export_source source);
