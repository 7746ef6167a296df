/* A whole list of locations as a file, read a page at a time as the socket takes it. */
#pragma once

#include "api/exchange.h"
#include "api/native/export_formats.h"
#include "core/units/locations.h"

struct export_source {
    const char *name; /* of the file, without its ending */
    bool is_history;

    /* Reads one page for a call of its own. `filter` must last as long as the exchange. */
    enum status (*read)(struct core *core, struct call *call, const void *filter,
                        struct page_request request, struct location_page *page);
    const void *filter;
};

/* Answers the exchange. A `limit` in its query bounds the whole file. EXPORT_NONE gives one page of
 * the ordinary list. */
void export_stream(struct exchange *exchange, enum export_format format,
                   struct export_source source);
