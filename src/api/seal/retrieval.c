/* SS_LocationAreaInfoRetrieval, TS 29.549 7.1.2. */
#include "api/seal/internal.h"
#include "api/seal/locations.h"
#include "api/seal/reading.h"
#include "api/seal/shapes.h"
#include "core/areas/area_search.h"
#include "core/users/credentials.h"

#define PLACE "location-info"

struct retrieval_query {
    const char *place, *area_id;
    double range;
};

static const struct field query_fields[] = {
    {FIELD(struct retrieval_query, place, PLACE, FIELD_TEXT), .max = 16384},
    {FIELD(struct retrieval_query, area_id, "val-svc-area-id", FIELD_TEXT)},
    {FIELD(struct retrieval_query, range, "range", FIELD_REAL), .required = true, .decimals = 3,
     .max = 4e7},
};
static const struct schema query_schema = {SCHEMA(struct retrieval_query, query_fields)};

static enum status find_around_shape(struct exchange *exchange, const struct geographic_area *shape,
                                     double range, struct range_search **search)
{
    struct call *call = &exchange->call;
    struct area area = {0};
    bool is_round = shape_is_point(shape) || shape->shape == GAD_CIRCLE;
    if ((is_round ? shape_check(shape, &call->fault) : area_add_shape(&area, shape, call)) !=
        STATUS_OK) {
        fault_within(&call->fault, PLACE ".geographicArea");
        return STATUS_INVALID;
    }
    if (!is_round)
        return area_search_begin(exchange->core, call, &area, range, search);
    double radius = range + (shape->shape == GAD_CIRCLE ? shape->uncertainty.value : 0);
    return range_search_around(exchange->core, call, (struct circle_range){*shape->point, radius},
                               search);
}

static enum status find_around_area(struct exchange *exchange, const char *id, double range,
                                    struct range_search **search)
{
    const struct area *area;
    enum status status = areas_get(exchange->core->areas, &exchange->call, id, &area);
    return status == STATUS_OK
               ? area_search_begin(exchange->core, &exchange->call, area, range, search)
               : status;
}

/* An answer of more than one page is streamed, each page once the one before has been taken. */
struct retrieval {
    struct range_search *search;
    struct location_page page;
    struct exchange *exchange;
    struct credential_watch credential; /* while it is streaming */
};

static void end_stream(struct exchange *exchange, bool complete)
{
    struct retrieval *retrieval = exchange->state;
    credential_watch_stop(&retrieval->credential);
    range_search_free(retrieval->search);
    http_stream_end(exchange->request, complete);
}

static void on_closed(void *exchange)
{
    end_stream(exchange, false);
}

static void on_credential_ended(struct credential_watch *watch, time_ms now UNUSED)
{
    end_stream(CONTAINER_OF(watch, struct retrieval, credential)->exchange, false);
}

static void on_drained(void *arg)
{
    struct exchange *exchange = arg;
    struct retrieval *retrieval = exchange->state;
    range_search_next(retrieval->search, &retrieval->page);
}

static void write_page(struct exchange *exchange, const struct location_page *page)
{
    for (size_t i = 0; i < page->count; i++) {
        struct val_target target = val_target_of(&page->items[i]);
        json_begin_object(&exchange->out, NULL);
        location_write_members(&exchange->out, &target, &page->items[i], exchange->call.now);
        json_end_object(&exchange->out);
    }
    if (!page->next)
        json_end_array(&exchange->out);
}

/* The last byte stays behind, since the JSON writer tells by it whether a comma is due. */
static void stream_written(struct exchange *exchange, bool is_last)
{
    struct buf *out = &exchange->out;
    if (is_last)
        buf_add_char(out, '\n');
    http_stream_write(exchange->request, (struct span){out->data, out->length - (is_last ? 0 : 1)});
    out->data[0] = out->data[out->length - 1];
    out->length = 1;
    if (is_last)
        end_stream(exchange, true);
}

static void on_later_page(struct call *call, enum status status)
{
    struct exchange *exchange = CONTAINER_OF(call, struct exchange, call);
    const struct retrieval *retrieval = exchange->state;
    if (status != STATUS_OK) {
        end_stream(exchange, false);
        return;
    }
    write_page(exchange, &retrieval->page);
    stream_written(exchange, !retrieval->page.next);
}

/* A request that is over takes the exchange with it, but not the search. */
static void on_first_page(struct call *call, enum status status)
{
    struct exchange *exchange = CONTAINER_OF(call, struct exchange, call);
    struct retrieval *retrieval = exchange->state;
    struct range_search *search = retrieval->search;
    if (exchange_check(exchange, status)) {
        json_begin_array(&exchange->out, NULL);
        write_page(exchange, &retrieval->page);
        call->done = on_later_page;
        if (!retrieval->page.next) {
            exchange_reply(exchange, 200);
        } else if (http_stream_begin(
                       exchange->request, "application/json",
                       (struct http_stream_handler){on_drained, on_closed, exchange})) {
            retrieval->exchange = exchange;
            credential_watch_start(&retrieval->credential, exchange->core, &call->who,
                                   on_credential_ended);
            stream_written(exchange, false);
            return;
        }
    }
    range_search_free(search);
}

/* With a service area, the standard has the place ignored. So we do not insist on one. */
static void retrieve(struct exchange *exchange)
{
    const struct retrieval_query *query = exchange->query;
    struct place place = {0};
    struct retrieval *retrieval = exchange_new_state(exchange, sizeof *retrieval);
    if (!seal_admit(exchange))
        return;
    if (!query->area_id && !query->place) {
        exchange_refuse(exchange, 400, PLACE, "is required");
        return;
    }
    if (!query->area_id &&
        !seal_read_parameter(exchange, PLACE, &place_schema, query->place, &place))
        return;
    enum status status =
        query->area_id
            ? find_around_area(exchange, query->area_id, query->range, &retrieval->search)
            : find_around_shape(exchange, place.shape, query->range, &retrieval->search);
    if (!exchange_check(exchange, status))
        return;
    http_expect_answer(exchange->request, (size_t)RANGE_PAGE_ROWS * EXCHANGE_ITEM_BYTES);
    exchange->call.done = on_first_page;
    range_search_next(retrieval->search, &retrieval->page);
}

static const struct api_route routes[] = {{"GET", "/location-retrievals", retrieve, &query_schema}};

static const struct renaming renamings[] = {
    {"id", "val-svc-area-id"}, {"geometry", PLACE}, {"radius", "range"}, {0}};

const struct seal_api seal_retrieval = {
    .table = SEAL_TABLE("/ss-lair/v1", routes),
    .renamings = renamings,
};
