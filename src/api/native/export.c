#include "api/native/export.h"

#include "core/users/credentials.h"

/*
 * A slice holds up the loop for about a millisecond. History is read in larger pages, since each
 * costs the store a search that takes about as long whatever the page's size.
 */
enum { SLICE_ROWS = 500, HISTORY_PAGE_ROWS = 4000 };

struct export_job {
    struct exchange *exchange;
    struct task task; /* waits from when the socket has taken one slice until the next is made */
    struct credential_watch credential; /* while it is streaming */
    struct export_source source;
    struct export_writer writer;
    size_t rows_left;
    struct buf cursor; /* of the next page; empty before the first */

    struct call call;          /* for one page, so that its arena does not grow with the file */
    struct location_page page; /* what is left of it */
    bool reading, streaming;
};

static void release(struct export_job *job)
{
    task_stop(&job->task);
    credential_watch_stop(&job->credential);
    if (job->source.release)
        job->source.release(job->source.arg);
    arena_free(&job->call.arena);
    buf_free(&job->cursor);
    export_writer_free(&job->writer);
}

static void finish(struct export_job *job, bool complete)
{
    release(job);
    http_stream_end(job->exchange->request, complete);
}

static void on_page(struct call *call, enum status status);

static void send_slice(struct export_job *job);

static void advance(void *arg)
{
    struct export_job *job = arg;
    struct call *call = &job->call;
    struct core *core = job->exchange->core;
    if (job->reading)
        return;
    call->now = clock_now();
    if (job->page.count) {
        send_slice(job);
        return;
    }
    job->reading = true;
    size_t most = job->source.is_history ? HISTORY_PAGE_ROWS : SLICE_ROWS;
    struct page_request request = {job->cursor.length ? buf_text(&job->cursor) : NULL,
                                   MIN_OF(job->rows_left, most)};
    enum status status = job->source.read(core, call, job->source.arg, request, &job->page);
    if (status != STATUS_PENDING)
        on_page(call, status);
}

static void take_turn(struct task *task, time_ms now UNUSED)
{
    advance(CONTAINER_OF(task, struct export_job, task));
}

static void on_drained(void *arg)
{
    struct export_job *job = arg;
    if (!job->reading)
        task_start(&job->exchange->core->scheduler, &job->task, WORK_BULK, job->call.who.id);
}

static void on_closed(void *arg)
{
    struct export_job *job = arg;
    job->call.abandoned = true;
    if (!job->reading)
        finish(job, false);
}

static void on_credential_ended(struct credential_watch *watch, time_ms now UNUSED)
{
    on_closed(CONTAINER_OF(watch, struct export_job, credential));
}

/* Before the first page there is no stream that could be closed. */
static void on_abandoned(void *context)
{
    const struct exchange *exchange = context;
    struct export_job *job = exchange->state;
    job->call.abandoned = true;
}

/* The answer waits for the first page, so that a bad query still gets its problem. */
static bool begin_answer(struct export_job *job, enum status status)
{
    struct exchange *exchange = job->exchange;
    struct export_job spent = *job; /* a request that is over takes the job with it */
    exchange->call.fault = job->call.fault;
    if (exchange_check(exchange, status)) {
        if (job->writer.format != EXPORT_NONE)
            http_set_header(exchange->request, "Content-Disposition",
                            arena_printf(&exchange->call.arena, "attachment; filename=\"%s.%s\"",
                                         job->source.name,
                                         export_format_names[job->writer.format]));
        if (http_stream_begin(exchange->request, export_media_type(job->writer.format),
                              (struct http_stream_handler){on_drained, on_closed, job})) {
            job->streaming = true;
            job->call.abandoned = false; /* from here on, the stream tells */
            credential_watch_start(&job->credential, exchange->core, &job->call.who,
                                   on_credential_ended);
            export_write_head(&job->writer);
            return true;
        }
    }
    release(&spent);
    return false;
}

static void send_slice(struct export_job *job)
{
    struct buf *out = &job->writer.out;
    struct location_page slice = job->page;
    slice.count = MIN_OF(slice.count, SLICE_ROWS);
    export_write_page(&job->writer, &slice, &job->call.arena);
    job->rows_left -= slice.count;
    job->page.count -= slice.count;
    if (job->page.count)
        job->page.items += slice.count;
    bool is_last = job->page.count == 0 && (!job->page.next || job->rows_left == 0);
    if (is_last)
        export_write_foot(&job->writer, job->page.next);
    http_stream_write(job->exchange->request, (struct span){out->data, out->length});
    if (is_last) {
        finish(job, true);
        return;
    }
    job->cursor.length = 0;
    if (job->page.next)
        buf_add_text(&job->cursor, job->page.next);

    /* A stream that waits for its reader holds little but its backlog. */
    buf_free(out);
    if (job->page.count == 0)
        arena_free(&job->call.arena);
}

static void on_page(struct call *call, enum status status)
{
    struct export_job *job = CONTAINER_OF(call, struct export_job, call);
    job->reading = false;
    if (!job->streaming && !begin_answer(job, status))
        return;
    if (status == STATUS_OK && !job->call.abandoned)
        send_slice(job);
    else
        finish(job, false);
}

/* For a file, exchange->page has it too, but lowered to what one page may hold. */
size_t export_row_limit(const struct exchange *exchange, enum export_format format)
{
    const struct http_target *target = &exchange->request->target;
    int64_t limit;
    if (format == EXPORT_NONE)
        return exchange->page.limit;
    for (size_t i = 0; i < target->parameter_count; i++) {
        if (text_equals(target->parameters[i].name, "limit") &&
            span_to_int(span_of(target->parameters[i].value), &limit))
            return (size_t)limit;
    }
    return SIZE_MAX;
}

void export_stream(struct exchange *exchange, enum export_format format,
                   struct export_source source)
{
    struct export_job *job = exchange_new_state(exchange, sizeof *job);
    *job = (struct export_job){.exchange = exchange,
                               .task.step = take_turn,
                               .source = source,
                               .writer = {.format = format, .is_history = source.is_history},
                               .rows_left = export_row_limit(exchange, format),
                               .call = {.who = exchange->call.who, .done = on_page}};
    exchange->request->abandoned = on_abandoned;
    size_t page_rows = source.is_history ? HISTORY_PAGE_ROWS : SLICE_ROWS;
    http_expect_answer(exchange->request, MIN_OF(job->rows_left, page_rows) * EXCHANGE_ITEM_BYTES);
    if (exchange->page.cursor)
        buf_add_text(&job->cursor, exchange->page.cursor);
    advance(job);
}
