#include "api/native/locations.h"

#include "api/native/export.h"
#include "api/native/native.h"
#include "api/query.h"
#include "core/location_schema.h"

static const struct field query_fields[] = {
    {FIELD(struct location_query, who, NULL, FIELD_OBJECT), .schema = &selection_schema},
    {FIELD(struct location_query, emergency, "emergency", FIELD_TEXT)},
    {FIELD(struct location_query, max_age, "maxAge", FIELD_TEXT)},
    {FIELD(struct location_query, bbox, "bbox", FIELD_TEXT)},
    {FIELD(struct location_query, near, "near", FIELD_TEXT)},
    {FIELD(struct location_query, radius, "radius", FIELD_MEASURE), .decimals = 2},
};
const struct schema location_query_schema = {SCHEMA(struct location_query, query_fields)};

static bool read_emergency(const char *text, enum emergency_filter *filter)
{
    bool wanted;
    if (!span_to_bool(span_of(text), &wanted))
        return false;
    *filter = wanted ? EMERGENCY_ONLY : EMERGENCY_EXCLUDED;
    return true;
}

static bool read_age(const char *text, struct measure *seconds)
{
    time_ms duration;
    *seconds = MEASURE(0);
    if (!duration_parse(span_of(text), &duration))
        return span_to_real(span_of(text), &seconds->value);
    seconds->value = (double)duration / SECOND;
    return true;
}

static bool read_box(const char *text, const struct geo_box **box, struct arena *arena)
{
    double edges[4];
    if (!query_numbers(text, edges, COUNT_OF(edges)))
        return false;
    *box = arena_memdup(arena, &(struct geo_box){edges[0], edges[1], edges[2], edges[3]},
                        sizeof **box);
    return true;
}

static bool read_point(const char *text, const struct geo_point **point, struct arena *arena)
{
    double degrees[2];
    if (!query_numbers(text, degrees, COUNT_OF(degrees)))
        return false;
    *point = arena_memdup(arena, &(struct geo_point){degrees[0], degrees[1]}, sizeof **point);
    return true;
}

enum status location_query_to_filter(const struct location_query *query, struct call *call,
                                     struct location_filter *filter)
{
    struct fault *fault = &call->fault;
    *filter = (struct location_filter){.who = query->who, .radius = query->radius};
    if (query->emergency && !read_emergency(query->emergency, &filter->emergency))
        return fault_set(fault, STATUS_INVALID, "emergency", "must be true or false");
    if (query->max_age && !read_age(query->max_age, &filter->max_age))
        return fault_set(fault, STATUS_INVALID, "maxAge", "must be a number of seconds");
    if (query->bbox && !read_box(query->bbox, &filter->box, &call->arena))
        return fault_set(fault, STATUS_INVALID, "bbox", "must be west,south,east,north in degrees");
    if (query->near && !read_point(query->near, &filter->near, &call->arena))
        return fault_set(fault, STATUS_INVALID, "near", "must be lat,lon in degrees");
    return STATUS_OK;
}

void reply_locations(struct exchange *exchange, const struct location_page *page)
{
    struct buf *out = &exchange->out;
    exchange_begin_list(exchange);
    for (size_t i = 0; i < page->count; i++) {
        json_begin_object(out, NULL);
        schema_write_members(out, &location_schema, &page->items[i]);
        if (page->distances)
            json_put_real(out, "distance", page->distances[i], 1);
        json_end_object(out);
    }
    exchange_reply_list(exchange, page->next);
}

/* Writing a longer page at once would hold the loop for more than a few milliseconds. */
enum { LONGEST_UNSTREAMED_PAGE = 1000 };

struct list_query {
    struct location_query locations;
    enum export_format format;
};

static const struct field list_fields[] = {
    {FIELD(struct list_query, locations, NULL, FIELD_OBJECT), .schema = &location_query_schema},
    {FIELD(struct list_query, format, "format", FIELD_ENUM), .names = export_format_names},
};
static const struct schema list_schema = {SCHEMA(struct list_query, list_fields)};

static enum status read_locations(struct core *core, struct call *call, const void *filter,
                                  struct page_request request, struct location_page *page)
{
    return locations_find(core, call, filter, request, page);
}

static void list_locations(struct exchange *exchange)
{
    const struct list_query *query = exchange->query;
    struct call *call = &exchange->call;
    struct location_filter *filter = arena_alloc(&call->arena, sizeof *filter);
    struct location_page page;
    if (!exchange_check(exchange, location_query_to_filter(&query->locations, call, filter)))
        return;
    filter->for_export = query->format != EXPORT_NONE;
    /* A unit that moved between two slices of a list by distance would be missed or repeated. */
    if (filter->for_export || (exchange->page.limit > LONGEST_UNSTREAMED_PAGE && !filter->near))
        export_stream(
            exchange, query->format,
            (struct export_source){"locations", .read = read_locations, .filter = filter});
    else if (exchange_check(exchange,
                            locations_find(exchange->core, call, filter, exchange->page, &page)))
        reply_locations(exchange, &page);
}

static const struct api_route routes[] = {
    {"GET", "/locations", list_locations, .query = &list_schema, .paged = true},
};
const struct api_table native_locations = {NATIVE_TABLE(routes)};
