#include "core/reports/reports.h"

#include "api/native/native.h"
#include "core/location_schema.h"

#include <jansson.h>

/* A batch goes to core in parts of this many reports, one part in each slice. */
enum { PART_REPORTS = 200, REPORT_COST = 2 };

/* A commit takes effect in one piece, so only this many parts wait for the disk together. */
enum { MOST_PARTS_PENDING = 10 };

/* An item that cannot be read never reaches core, so the results come from two places. */
struct batch {
    size_t count;
    struct report_result *unread; /* one for each item; OK where it went to core */
    struct report *reports;
    struct report_result *results; /* one for each of `reports` */
    size_t report_count;
    size_t urgent_end; /* no later report is an emergency */

    struct exchange *exchange;
    struct task task;
    size_t submitted, parts_pending;
};

struct part {
    struct call call;
    struct batch *batch;
};

/* Also as a gateway might misspell it. */
static bool claims_emergency(const json_t *item)
{
    const json_t *claim = json_object_get(item, "emergency");
    return json_is_true(claim) || json_number_value(claim) != 0 ||
           span_equals_nocase(span_of(json_string_value(claim)), "true");
}

/* An emergency is kept whatever is wrong with it. */
static enum status read_location(json_t *item, struct location *location,
                                 struct validation *validation)
{
    if (!claims_emergency(item))
        return schema_read(&location_schema, item, location, validation);
    struct schema schema = location_schema;
    struct field *fields =
        arena_memdup(validation->arena, schema.fields, schema.count * sizeof *fields);
    for (size_t i = 0; i < schema.count; i++)
        fields[i].lenient = true;
    schema.fields = fields;
    enum status status = schema_read(&schema, item, location, validation);
    location->emergency = true;
    return status;
}

static void read_item(struct batch *batch, json_t *item, const struct validation *whole)
{
    struct fault fault = {0};
    struct validation validation = {whole->arena, whole->limits, &fault};
    struct arena *arena = validation.arena;
    struct report report = {0};
    struct report_result *result = &batch->unread[batch->count++];
    result->status = read_location(item, &report.location, &validation);
    if (result->status != STATUS_OK) {
        result->field = arena_strdup(arena, fault.field);
        result->cause = arena_strdup(arena, fault.text);
        return;
    }
    report.unreadable = validation.dropped;
    if (report.unreadable)
        report.unreadable_cause = arena_printf(arena, "%s: %s", fault.field, fault.text);
    batch->reports[batch->report_count++] = report;
    if (report.location.emergency)
        batch->urgent_end = batch->report_count;
}

static enum status read_batch(json_t *body, void **result, struct validation *validation)
{
    struct arena *arena = validation->arena;
    struct fault *fault = validation->fault;
    const json_t *items = json_object_get(body, "items");
    size_t count = json_array_size(items), most = validation->limits->targets;
    if (!json_is_array(items))
        return fault_set(fault, STATUS_INVALID, "items", "must be an array of locations");
    if (json_object_size(body) > 1)
        return fault_set(fault, STATUS_INVALID, "items", "must be the only member");
    if (count > most)
        return fault_set(fault, STATUS_INVALID, "items", "has more than %zu items", most);
    struct batch *batch = arena_alloc(arena, sizeof *batch);
    batch->unread = arena_alloc(arena, count * sizeof *batch->unread);
    batch->reports = arena_alloc(arena, count * sizeof *batch->reports);
    batch->results = arena_alloc(arena, count * sizeof *batch->results);
    for (size_t i = 0; i < count; i++)
        read_item(batch, json_array_get(items, i), validation);
    *result = batch;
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
    const struct batch *batch = exchange->body;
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

/* An emergency does not wait for the reports before it to be stored. */
static void schedule_next_part(struct batch *batch)
{
    struct exchange *exchange = batch->exchange;
    if (batch->submitted < batch->report_count &&
        (batch->parts_pending < MOST_PARTS_PENDING || batch->submitted < batch->urgent_end))
        task_start(&exchange->core->scheduler, &batch->task, WORK_REPORT,
                   exchange->turn.task.owner);
}

/* Each report has a result of its own, so a part as a whole never fails. */
static void on_part_stored(struct call *call, enum status status UNUSED)
{
    struct batch *batch = CONTAINER_OF(call, struct part, call)->batch;
    arena_adopt(&batch->exchange->call.arena, &call->arena);
    if (--batch->parts_pending == 0 && batch->submitted == batch->report_count)
        reply_results(batch->exchange);
    else
        schedule_next_part(batch);
}

static void submit_part(struct task *task, time_ms now UNUSED)
{
    struct batch *batch = CONTAINER_OF(task, struct batch, task);
    struct exchange *exchange = batch->exchange;
    const size_t first = batch->submitted,
                 count = MIN_OF(batch->report_count - first, PART_REPORTS);
    struct part *part = arena_alloc(&exchange->call.arena, sizeof *part);
    *part = (struct part){{exchange->call.who, clock_now(), .arrived_at = exchange->call.arrived_at,
                           .earliest_date = exchange->call.earliest_date, .done = on_part_stored},
                          batch};
    /* The end of a long batch must not be dated before its start, or it would be late. */
    exchange->call.earliest_date = reports_default_date(&part->call);
    batch->submitted += count;
    batch->parts_pending++;
    scheduler_count(&exchange->core->scheduler, count * REPORT_COST);
    schedule_next_part(batch);
    enum status status = reports_submit_each(exchange->core->reports, &part->call,
                                             batch->reports + first, count, batch->results + first);
    if (status != STATUS_PENDING)
        on_part_stored(&part->call, status);
}

static void post_reports(struct exchange *exchange)
{
    struct batch *batch = exchange->body;
    batch->exchange = exchange;
    batch->task.step = submit_part;
    http_expect_answer(exchange->request, batch->count * EXCHANGE_ITEM_BYTES);
    submit_part(&batch->task, exchange->call.now);
}

static const struct api_route routes[] = {
    {"POST", "/reports", post_reports, .read_body = read_batch, .unmetered = true},
};
const struct api_table native_reports = {NATIVE_TABLE(routes)};
