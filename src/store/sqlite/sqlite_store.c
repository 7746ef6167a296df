/* Turns each operation into a job, and sends it down the lane that can do it. */
#include "store/sqlite/sqlite_store.h"

#include "base/log.h"
#include "store/sqlite/audit_trail.h"
#include "store/sqlite/backup.h"
#include "store/sqlite/records.h"
#include "store/sqlite/search.h"
#include "store/sqlite/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>
#include <uv.h>

/* An erasure waits for the readers of the write-ahead log a millisecond or more at a time. */
enum { MAX_ERASE_WAITS = 2000 };

struct sqlite_store {
    struct store store;
    int lock_file;
    struct writer writer;
};

/* Each operation uses the members that it needs. */
struct request {
    struct job job;
    struct writer *writer;
    void (*read)(const struct request *request, struct db *db);
    const void *question;
    void *answer;
    int64_t after_seq;
    size_t limit;
    struct removal removal;
    unsigned waits;
};

static struct writer *writer_of(struct store *store)
{
    return &CONTAINER_OF(store, struct sqlite_store, store)->writer;
}

static struct request *request_of(struct job *job)
{
    return CONTAINER_OF(job, struct request, job);
}

static void submit(struct store *store, enum lane lane, struct request request)
{
    struct request *copy = mem_alloc(sizeof *copy);
    *copy = request;
    copy->writer = writer_of(store);
    lanes_submit(copy->writer->lanes, lane, &copy->job);
}

static enum status restore_units(struct store *store,
                                 void (*visit)(void *arg, const struct log_entry *entry), void *arg,
                                 int64_t *last_seq, struct fault *fault)
{
    *last_seq = chains_last_seq(writer_of(store)->chains);
    return writer_restore_units(writer_of(store), visit, arg, fault);
}

static enum status restore_records(struct store *store, const char *collection,
                                   const struct schema *schema,
                                   void (*visit)(void *arg, const char *key, const void *record),
                                   void *arg, struct fault *fault)
{
    records_visit(&writer_of(store)->db, collection, schema, visit, arg);
    return writer_end_restore(writer_of(store), fault);
}

static enum status restore_origins(struct store *store, time_ms since,
                                   void (*visit)(void *arg, uint64_t origin), void *arg,
                                   struct fault *fault)
{
    /* On a connection of its own: the writer may have been given upkeep by now. */
    struct db db = {0};
    db_open(&db, sqlite3_db_filename(writer_of(store)->db.handle, "main"), NULL);
    rows_visit_origins(&db, since, visit, arg);
    enum status status = db_finish(&db, fault);
    db_close(&db);
    return status;
}

static enum status run_commit(struct job *job, struct db *db UNUSED)
{
    return writer_commit(request_of(job)->writer, request_of(job)->answer);
}

static void commit(struct store *store, struct store_batch *batch, struct store_callback done)
{
    submit(store, LANE_WRITE, (struct request){{run_commit, done}, .answer = batch});
}

static enum status run_read(struct job *job, struct db *db)
{
    const struct request *request = request_of(job);
    struct fault fault;
    checkpoints_enter_read(&request->writer->checkpoints);
    request->read(request, db);
    enum status status = db_finish(db, &fault);
    checkpoints_leave_read(&request->writer->checkpoints);
    if (status != STATUS_OK)
        log_error("cannot read the database: %s", fault.text);
    return status;
}

static void find_history(const struct request *request, struct db *db)
{
    search_history(db, request->writer->chains, &request->writer->checkpoints, request->question,
                   request->answer);
}

static void read_history(struct store *store, const struct history_query *query,
                         struct log_page *page, struct store_callback done)
{
    submit(store, query->in_bulk ? LANE_BULK : LANE_READ,
           (struct request){
               {run_read, done}, .read = find_history, .question = query, .answer = page});
}

static void find_log(const struct request *request, struct db *db)
{
    rows_read_log(db, request->after_seq, request->limit, request->answer);
}

static void read_log(struct store *store, int64_t after_seq, size_t limit, struct log_page *page,
                     struct store_callback done)
{
    submit(store, LANE_READ,
           (struct request){{run_read, done},
                            .read = find_log,
                            .answer = page,
                            .after_seq = after_seq,
                            .limit = limit});
}

static void find_audit(const struct request *request, struct db *db)
{
    audit_trail_read(db, request->question, request->answer);
}

static void read_audit(struct store *store, const struct audit_query *query,
                       struct audit_page *page, struct store_callback done)
{
    submit(
        store, LANE_READ,
        (struct request){{run_read, done}, .read = find_audit, .question = query, .answer = page});
}

static enum status run_retain(struct job *job, struct db *db UNUSED)
{
    return writer_retain(request_of(job)->writer, request_of(job)->answer);
}

static void retain(struct store *store, struct retention_step *step, struct store_callback done)
{
    submit(store, LANE_WRITE, (struct request){{run_retain, done}, .answer = step});
}

static enum status run_forget(struct job *job, struct db *db UNUSED)
{
    return writer_remove(request_of(job)->writer, &request_of(job)->removal);
}

static void forget_units(struct store *store, const uint32_t *units, size_t count,
                         struct store_callback done)
{
    submit(store, LANE_WRITE, (struct request){{run_forget, done}, .removal = {units, count}});
}

static enum status run_erase(struct job *job, struct db *db)
{
    struct request *request = request_of(job);
    if (request->removal.count)
        return run_forget(job, db) == STATUS_FAILED ? STATUS_FAILED : STATUS_PENDING;
    enum status status = checkpoints_empty_log(db);
    if (status == STATUS_OK)
        return STATUS_OK;
    if (status == STATUS_BUSY && ++request->waits < MAX_ERASE_WAITS) {
        uv_sleep(1);
        return STATUS_PENDING;
    }
    log_error("cannot clear the write-ahead log after an erasure: %s",
              status == STATUS_BUSY ? "a reader is still using it" : sqlite3_errmsg(db->handle));
    return STATUS_FAILED;
}

static void erase_units(struct store *store, const uint32_t *units, size_t count,
                        struct store_callback done)
{
    submit(store, LANE_WRITE, (struct request){{run_erase, done}, .removal = {units, count}});
}

static enum status run_back_up(struct job *job, struct db *db)
{
    return backup_write(db, request_of(job)->question, request_of(job)->answer);
}

static void back_up(struct store *store, const char *path, struct fault *fault,
                    struct store_callback done)
{
    submit(store, LANE_BACKUP,
           (struct request){{run_back_up, done}, .question = path, .answer = fault});
}

static enum status run_read_statistics(struct job *job, struct db *db UNUSED)
{
    return writer_measure(request_of(job)->writer, request_of(job)->answer);
}

static void read_statistics(struct store *store, struct store_statistics *statistics,
                            struct store_callback done)
{
    submit(store, LANE_WRITE, (struct request){{run_read_statistics, done}, .answer = statistics});
}

static const struct store_operations operations = {
    .restore_units = restore_units,
    .restore_records = restore_records,
    .restore_origins = restore_origins,
    .commit = commit,
    .read_history = read_history,
    .read_log = read_log,
    .read_audit = read_audit,
    .retain = retain,
    .forget_units = forget_units,
    .erase_units = erase_units,
    .back_up = back_up,
    .read_statistics = read_statistics,
};

/* With flock, which SQLite does not use: it keeps out a second daemon, and no reader. */
static enum status lock_file(struct sqlite_store *self, const char *path, struct fault *fault)
{
    self->lock_file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (self->lock_file >= 0 && flock(self->lock_file, LOCK_EX | LOCK_NB) == 0)
        return STATUS_OK;
    return fault_set(fault, STATUS_FAILED, NULL, "%s",
                     errno == EWOULDBLOCK ? "it is in use by another lmsd" : strerror(errno));
}

static enum status open_parts(struct sqlite_store *self, uv_loop_t *loop,
                              const struct sqlite_store_options *options, struct fault *fault)
{
    if (lock_file(self, options->path, fault) != STATUS_OK)
        return STATUS_FAILED;
    /* SQLite gives some relative names a meaning of their own, such as ":memory:". */
    struct buf path = {0};
    buf_printf(&path, "%s%s", *options->path == '/' ? "" : "./", options->path);
    enum status status = writer_open(&self->writer, buf_text(&path), options->vfs, fault);
    buf_free(&path);
    if (status != STATUS_OK)
        return status;
    return lanes_open(&self->writer.lanes, loop, &self->writer.db, options->vfs, fault);
}

enum status sqlite_store_open(struct store **store, uv_loop_t *loop,
                              const struct sqlite_store_options *options, struct fault *fault)
{
    /* Its count of bytes would take a lock at each allocation. Refused once SQLite is in use. */
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);

    struct sqlite_store *self = mem_alloc(sizeof *self);
    struct fault cause;
    self->store.operations = &operations;
    *store = NULL;
    if (open_parts(self, loop, options, &cause) != STATUS_OK) {
        sqlite_store_close(&self->store);
        return fault_set(fault, STATUS_FAILED, NULL, "cannot open %s: %s", options->path,
                         cause.text);
    }
    *store = &self->store;
    return STATUS_OK;
}

bool sqlite_store_is_idle(struct store *store)
{
    return lanes_are_idle(writer_of(store)->lanes);
}

void sqlite_store_close(struct store *store)
{
    if (!store)
        return;
    struct sqlite_store *self = CONTAINER_OF(store, struct sqlite_store, store);
    lanes_close(self->writer.lanes);
    writer_close(&self->writer);
    /* Last, since closing any descriptor of a file drops the locks that SQLite holds on it. */
    if (self->lock_file >= 0)
        close(self->lock_file);
    free(self);
}
