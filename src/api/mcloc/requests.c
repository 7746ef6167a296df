/* One-off requests of LMS_Information, TS 24.283 6.3.2.2: taken at once, answered by callback. */
#include "core/clients/requests/location_requests.h"

#include "api/mcloc/internal.h"
#include "api/mcloc/names.h"
#include "api/mcloc/notification.h"
#include "api/mcloc/reading.h"
#include "base/log.h"
#include "core/units/history.h"
#include "core/id.h"

#define NOTIFICATION_TIMEOUT (5 * SECOND)

enum { MOST_INQUIRIES = 1000, MOST_OF_ONE_USER = 16, MOST_HISTORY = 10000 };

struct history_range {
    int64_t count;
    time_ms after, before;
};

struct originating_request {
    const char *client_id, *callback;
    struct targets targets;
    bool refresh, history_status;
    const struct history_range *history;
};

static const struct field range_fields[] = {
    {FIELD(struct history_range, count, "numberOfReports", FIELD_INT), .max = INT32_MAX},
    {FIELD(struct history_range, after, "startTime", FIELD_TIME)},
    {FIELD(struct history_range, before, "endTime", FIELD_TIME)},
};
static const struct schema range_schema = {SCHEMA(struct history_range, range_fields)};

#define REQUEST(member, name, type) FIELD(struct originating_request, member, name, type)

static const struct field request_fields[] = {
    {MCLOC_CLIENT_FIELD(struct originating_request, client_id)},
    {MCLOC_URI_FIELD(struct originating_request, callback, "locationNotificationUri")},
    MCLOC_TARGET_FIELDS(struct originating_request),
    {REQUEST(refresh, "refresh", FIELD_BOOL)},
    {REQUEST(history, "requestLocationHistory", FIELD_POINTER), .schema = &range_schema},
    {REQUEST(history_status, "requestHistoryStatus", FIELD_BOOL)},
};
static const struct schema request_schema = {SCHEMA(struct originating_request, request_fields)};

/* A request that has been taken. It outlives its exchange. */
struct inquiry {
    struct call call; /* its arena holds the rest */
    struct mcloc *mcloc;
    struct list_link link;
    const struct originating_request *request;

    /* What core has found: one of the three. Of its `count` entries, `sent` are dealt with. */
    struct request_answer answer;
    const struct history_request *transfers;
    struct location_page history;
    size_t count, sent;
    bool (*add_entry)(const struct inquiry *inquiry, size_t index, struct buf *out);
};

static void end(struct inquiry *inquiry)
{
    list_remove(&inquiry->mcloc->inquiries, &inquiry->link);
    arena_free(&inquiry->call.arena);
    free(inquiry);
}

static void give_up(struct inquiry *inquiry, const char *cause)
{
    log_warning("the request of %s is left unanswered: %s", inquiry->call.who.id, cause);
    end(inquiry);
}

static void notify(struct inquiry *inquiry);

static void on_notified(void *arg, const struct http_client_response *response)
{
    struct inquiry *inquiry = arg;
    if (response->code / 100 == 2)
        notify(inquiry);
    else if (response->code)
        give_up(inquiry, arena_printf(&inquiry->call.arena, "HTTP %d", response->code));
    else
        give_up(inquiry, response->fault.text);
}

/* Sends the next notification, or ends the inquiry. */
static void notify(struct inquiry *inquiry)
{
    struct buf out = {0};
    size_t entries = 0;
    notification_begin(&out, &inquiry->call.who, NULL);
    while (inquiry->sent < inquiry->count && entries < NOTIFICATION_MOST_ENTRIES)
        entries += inquiry->add_entry(inquiry, inquiry->sent++, &out);
    notification_end(&out, false);
    struct http_client_request request = {.url = inquiry->request->callback,
                                          .content_type = "application/json",
                                          .body = {out.data, out.length},
                                          .timeout = NOTIFICATION_TIMEOUT};
    if (!entries)
        end(inquiry);
    else if (http_client_send(NULL, inquiry->mcloc->client, &request, on_notified, inquiry,
                              &inquiry->call.fault) != STATUS_PENDING)
        give_up(inquiry, inquiry->call.fault.text);
    buf_free(&out);
}

/* The last known location of a client that has not answered would pass for its answer. */
static bool add_result(const struct inquiry *inquiry, size_t index, struct buf *out)
{
    const struct request_result *result = &inquiry->answer.results[index];
    if (result->status != RESULT_OK || !result->location)
        return false;
    notification_add_location(out, result->location, false);
    return true;
}

static bool add_status(const struct inquiry *inquiry, size_t index, struct buf *out)
{
    const struct transfer *transfer = &inquiry->transfers->transfers.items[index];
    if (transfer->status)
        notification_add_status(out, transfer);
    return transfer->status != NULL;
}

static bool add_history(const struct inquiry *inquiry, size_t index, struct buf *out)
{
    notification_add_location(out, &inquiry->history.items[index], true);
    return true;
}

static void on_found(struct call *call, enum status status)
{
    struct inquiry *inquiry = CONTAINER_OF(call, struct inquiry, call);
    if (status != STATUS_OK) {
        give_up(inquiry, call->fault.text);
        return;
    }
    if (inquiry->add_entry == add_status)
        inquiry->count = inquiry->transfers->transfers.count;
    else
        inquiry->count = inquiry->answer.count + inquiry->history.count;
    notify(inquiry);
}

static struct history_request history_request_of(const struct originating_request *request)
{
    const struct history_range *range = request->history;
    if (!range)
        return (struct history_request){.targets = request->targets, .action = HISTORY_STATUS};
    return (struct history_request){.targets = request->targets,
                                    .action = HISTORY_FETCH,
                                    .from = range->after ? range->after + 1 : 0,
                                    .to = range->before ? range->before - 1 : 0,
                                    .limit = range->count};
}

/* What the clients have uploaded now lies among what the server had. */
static void on_fetched(struct call *call, enum status status)
{
    struct inquiry *inquiry = CONTAINER_OF(call, struct inquiry, call);
    struct history_request asked = history_request_of(inquiry->request);
    struct history_filter filter = {
        {asked.targets.ids, asked.targets.groups, asked.targets.aliases}, asked.from, asked.to};
    struct page_request page = {.limit = asked.limit ? MIN_OF((size_t)asked.limit, MOST_HISTORY)
                                                     : MOST_HISTORY};
    call->done = on_found;
    if (status == STATUS_OK)
        status = history_find(inquiry->mcloc->core, call, &filter, page, &inquiry->history);
    if (status != STATUS_PENDING)
        on_found(call, status);
}

static enum status ask_for_history(struct inquiry *inquiry)
{
    struct history_requests *requests = inquiry->mcloc->core->history_requests;
    struct history_request request = history_request_of(inquiry->request);
    struct call *call = &inquiry->call;
    const struct history_request *created;
    bool fetches = request.action == HISTORY_FETCH;
    inquiry->add_entry = fetches ? add_history : add_status;
    call->done = fetches ? on_fetched : on_found;
    enum status status = history_requests_create(requests, call, &request, &created);
    if (status != STATUS_OK)
        return status;
    return history_requests_await(requests, call, created->id, &inquiry->transfers);
}

static enum status ask_for_locations(struct inquiry *inquiry)
{
    struct location_request request = {inquiry->request->targets,
                                       .stored_only = !inquiry->request->refresh};
    inquiry->add_entry = add_result;
    inquiry->call.done = on_found;
    return requests_locate(inquiry->mcloc->core->requests, &inquiry->call, &request,
                           &inquiry->answer);
}

static bool has_room(const struct mcloc *mcloc, const struct principal *who)
{
    size_t own = 0;
    LIST_FOR_EACH (link, &mcloc->inquiries)
        own += text_equals(CONTAINER_OF(link, struct inquiry, link)->call.who.id, who->id);
    return mcloc->inquiries.count < MOST_INQUIRIES &&
           (who->role != ROLE_USER || own < MOST_OF_ONE_USER);
}

/* The standard answers before it looks at rights, and drops forbidden targets in silence. */
static enum status begin_inquiry(struct mcloc *mcloc, struct call *call,
                                 const struct originating_request *request)
{
    if (!has_room(mcloc, &call->who))
        return fault_set(&call->fault, STATUS_BUSY, NULL, "too many requests are under way");
    struct inquiry *inquiry = mem_alloc(sizeof *inquiry);
    struct arena *arena = &inquiry->call.arena;
    inquiry->call.who = *(struct principal *)schema_copy(&principal_schema, &call->who, arena);
    inquiry->call.now = call->now;
    inquiry->mcloc = mcloc;
    inquiry->request = schema_copy(&request_schema, request, arena);
    list_append(&mcloc->inquiries, &inquiry->link);
    enum status status = request->history || request->history_status ? ask_for_history(inquiry)
                                                                     : ask_for_locations(inquiry);
    if (status == STATUS_OK) {
        inquiry->call.done(&inquiry->call, status);
    } else if (status != STATUS_PENDING) {
        call->fault = inquiry->call.fault;
        end(inquiry);
    }
    return status == STATUS_PENDING || status == STATUS_FORBIDDEN ? STATUS_OK : status;
}

static void post_request(struct exchange *exchange)
{
    const struct originating_request *request = mcloc_read_body(exchange, &request_schema);
    if (!request || !mcloc_check_callback(exchange, "locationNotificationUri", request->callback))
        return;
    if (targets_are_empty(&request->targets))
        mcloc_refuse_with_warning(exchange, "Invalid location request target client list");
    else if (exchange_check(exchange, begin_inquiry(exchange->context, &exchange->call, request)))
        exchange_reply_created(exchange, id_invent(&exchange->call.arena, 'q'), &request_schema,
                               request);
}

static const struct api_route routes[] = {{"POST", "/requests", post_request}};
const struct api_table mcloc_requests = {MCLOC_INFORMATION_TABLE(routes)};
