#include "core/reports/reports.h"

#include "api/body.h"
#include "api/native/native.h"
#include "core/location_schema.h"

#include <jansson.h>

/* An item that cannot be read never reaches core, so the results come from two places. */
struct batch {
    size_t count;
    struct report_result *unread; /* one for each item; OK where it went to core */
    struct report *reports;
    struct report_result *results; /* one for each of `reports` */
    size_t report_count;
};

/* Also as a gateway might misspell it. */
static bool claims_emergency(const json_t *item)
{
    const json_t *claim = json_object_get(item, "emergency");
    return json_is_true(claim) || json_number_value(claim) != 0 ||
           span_equals_nocase(span_of(json_string_value(claim)), "true");
}

/* An emergency is kept whatever is wrong with it. */
static enum status read_location(json_t *item, struct location *location, struct scrutiny *scrutiny)
{
    if (!claims_emergency(item))
        return schema_read(&location_schema, item, location, scrutiny);
    struct schema schema = location_schema;
    struct field *fields =
        arena_memdup(scrutiny->arena, schema.fields, schema.count * sizeof *fields);
    for (size_t i = 0; i < schema.count; i++)
        fields[i].lenient = true;
    schema.fields = fields;
    enum status status = schema_read(&schema, item, location, scrutiny);
    location->emergency = true;
    return status;
}

static void read_item(struct exchange *exchange, struct batch *batch, json_t *item)
{
    struct fault fault = {0};
    struct scrutiny scrutiny = exchange_scrutiny(exchange);
    struct arena *arena = scrutiny.arena;
    struct report report = {0};
    struct report_result *result = &batch->unread[batch->count++];
    scrutiny.fault = &fault;
    result->status = read_location(item, &report.location, &scrutiny);
    if (result->status != STATUS_OK) {
        result->field = arena_strdup(arena, fault.field);
        result->cause = arena_strdup(arena, fault.text);
        return;
    }
    report.unreadable = scrutiny.dropped;
    if (report.unreadable)
        report.unreadable_cause = arena_printf(arena, "%s: %s", fault.field, fault.text);
    batch->reports[batch->report_count++] = report;
}

static enum status read_batch(struct exchange *exchange, struct batch *batch, const json_t *body)
{
    struct call *call = &exchange->call;
    const json_t *items = json_object_get(body, "items");
    size_t count = json_array_size(items), most = exchange->core->settings->limits.targets;
    if (!json_is_array(items))
        return fault_set(&call->fault, STATUS_INVALID, "items", "must be an array of locations");
    if (json_object_size(body) > 1)
        return fault_set(&call->fault, STATUS_INVALID, "items", "must be the only member");
    if (count > most)
        return fault_set(&call->fault, STATUS_INVALID, "items", "has more than %zu items", most);
    batch->unread = arena_alloc(&call->arena, count * sizeof *batch->unread);
    batch->reports = arena_alloc(&call->arena, count * sizeof *batch->reports);
    batch->results = arena_alloc(&call->arena, count * sizeof *batch->results);
    for (size_t i = 0; i < count; i++)
        read_item(exchange, batch, json_array_get(items, i));
    return STATUS_OK;
}

static void write_result(struct buf *out, const struct report_result *result)
{
    json_begin_object(out, NULL);
    json_put_text(out, "status", status_name(result->status));
    if (result->seq)
        json_put_int(out, "seq", result->seq);
    if (result->field && *result->field)
        json_put_text(out, "field", result->field);
    json_put_text(out, "detail", result->cause);
    json_end_object(out);
}

static void reply_results(struct exchange *exchange)
{
    const struct batch *batch = exchange->state;
    const struct report_result *from_core = batch->results;
    struct buf *out = &exchange->out;
    json_begin_object(out, NULL);
    json_begin_array(out, "results");
    for (size_t i = 0; i < batch->count; i++)
        write_result(out, batch->unread[i].status == STATUS_OK ? from_core++ : &batch->unread[i]);
    json_end_array(out);
    json_end_object(out);
    exchange_reply(exchange, 200);
}

static void post_reports(struct exchange *exchange)
{
    json_t *body = body_parse(exchange);
    if (!body)
        return;
    struct batch *batch = exchange_new_state(exchange, sizeof *batch);
    enum status status = read_batch(exchange, batch, body);
    json_decref(body);
    if (status == STATUS_OK && batch->report_count)
        status = reports_submit_each(exchange->core->reports, &exchange->call, batch->reports,
                                     batch->report_count, batch->results);
    exchange_then(exchange, status, reply_results);
}

static const struct api_route routes[] = {
    {"POST", "/reports", post_reports, .unmetered = true},
};
const struct api_table native_reports = {NATIVE_TABLE(routes)};
