#include "store/sqlite/lanes.h"

#include "base/log.h"
#include "store/sqlite/setup.h"

#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

/* When processors are short, an export or a backup waits, not the reports. */
enum { READERS_NICENESS = 10 };

/* The writer comes first, and so stops first: it may still give work to the others. */
static const struct {
    const char *name;
    enum lane lane;
    bool low_priority;
} threads[] = {
    {"store-write", LANE_WRITE},
    {"store-read", LANE_READ, .low_priority = true},
    {"store-read", LANE_READ, .low_priority = true},
    {"store-export", LANE_BULK, .low_priority = true},
    {"store-flush", LANE_CHECKPOINT},
    {"store-backup", LANE_BACKUP, .low_priority = true},
};

struct queue {
    struct list jobs;
    pthread_cond_t filled;
    bool closed;
};

struct worker {
    struct lanes *lanes;
    struct queue *queue;
    struct db *db, own_db;
    pthread_t thread;
    bool started, low_priority;
};

struct lanes {
    uv_async_t wakeup;
    size_t owed;          /* callbacks; known to the loop's thread alone */
    pthread_mutex_t lock; /* of the queues and `finished` */
    struct queue queues[LANE_COUNT];
    struct list finished;
    pthread_cond_t one_finished;
    struct worker workers[COUNT_OF(threads)];
};

/* Waits for a job. NULL once the queue is closed and empty. */
static struct job *take(struct lanes *lanes, struct queue *queue)
{
    pthread_mutex_lock(&lanes->lock);
    while (!queue->jobs.count && !queue->closed)
        pthread_cond_wait(&queue->filled, &lanes->lock);
    struct list_link *link = list_pop(&queue->jobs);
    pthread_mutex_unlock(&lanes->lock);
    return link ? CONTAINER_OF(link, struct job, link) : NULL;
}

static void put(struct lanes *lanes, struct list *list, pthread_cond_t *signal, struct job *job)
{
    pthread_mutex_lock(&lanes->lock);
    list_append(list, &job->link);
    pthread_mutex_unlock(&lanes->lock);
    pthread_cond_signal(signal);
}

static void *work(void *arg)
{
    struct worker *worker = arg;
    struct lanes *lanes = worker->lanes;
    /* On Linux, nice concerns the calling thread alone. */
    if (worker->low_priority && nice(READERS_NICENESS) < 0)
        log_debug("a thread that reads the database keeps its priority");
    for (struct job *job; (job = take(lanes, worker->queue));) {
        job->status = job->run(job, worker->db);
        if (job->status == STATUS_PENDING) {
            put(lanes, &worker->queue->jobs, &worker->queue->filled, job);
        } else if (job->done.call) {
            put(lanes, &lanes->finished, &lanes->one_finished, job);
            uv_async_send(&lanes->wakeup);
        } else {
            free(job);
        }
    }
    return NULL;
}

static void call_back(struct lanes *lanes, bool wait)
{
    pthread_mutex_lock(&lanes->lock);
    while (wait && !lanes->finished.count)
        pthread_cond_wait(&lanes->one_finished, &lanes->lock);
    struct list finished = lanes->finished;
    lanes->finished = (struct list){0};
    pthread_mutex_unlock(&lanes->lock);

    LIST_FOR_EACH (link, &finished) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        if (--lanes->owed == 0)
            uv_unref((uv_handle_t *)&lanes->wakeup);
        job->done.call(job->done.arg, job->status, clock_now());
        free(job);
    }
}

static void on_wakeup(uv_async_t *wakeup)
{
    call_back(CONTAINER_OF(wakeup, struct lanes, wakeup), false);
}

void lanes_submit(struct lanes *lanes, enum lane lane, struct job *job)
{
    if (job->done.call && lanes->owed++ == 0)
        uv_ref((uv_handle_t *)&lanes->wakeup);
    put(lanes, &lanes->queues[lane].jobs, &lanes->queues[lane].filled, job);
}

bool lanes_are_idle(const struct lanes *lanes)
{
    return !lanes->owed;
}

static enum status start_worker(struct lanes *lanes, size_t index, struct db *writer,
                                const char *vfs, struct fault *fault)
{
    struct worker *worker = &lanes->workers[index];
    *worker = (struct worker){lanes, &lanes->queues[threads[index].lane], writer};
    worker->low_priority = threads[index].low_priority;
    if (threads[index].lane != LANE_WRITE) {
        worker->db = &worker->own_db;
        db_open(worker->db, sqlite3_db_filename(writer->handle, "main"), vfs);
        setup_connection(worker->db);
        /* A first read opens the write-ahead log now, while descriptors are to be had. */
        db_number(worker->db, SQL_FIRST_SEQ);
        if (db_finish(worker->db, fault) != STATUS_OK)
            return STATUS_FAILED;
    }
    sigset_t all, before; /* signals are for the loop */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&worker->thread, NULL, work, worker);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error)
        return fault_set(fault, STATUS_FAILED, NULL, "cannot start a thread: %s", strerror(error));
    pthread_setname_np(worker->thread, threads[index].name);
    worker->started = true;
    return STATUS_OK;
}

enum status lanes_open(struct lanes **lanes, uv_loop_t *loop, struct db *writer, const char *vfs,
                       struct fault *fault)
{
    struct lanes *self = mem_alloc(sizeof *self);
    int error = uv_async_init(loop, &self->wakeup, on_wakeup);
    if (error) {
        free(self);
        return fault_set(fault, STATUS_FAILED, NULL, "%s", uv_strerror(error));
    }
    uv_unref((uv_handle_t *)&self->wakeup);
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->one_finished, NULL);
    for (size_t i = 0; i < LANE_COUNT; i++)
        pthread_cond_init(&self->queues[i].filled, NULL);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        if (start_worker(self, i, writer, vfs, fault) != STATUS_OK) {
            lanes_close(self);
            return STATUS_FAILED;
        }
    }
    *lanes = self;
    return STATUS_OK;
}

static void on_closed(uv_handle_t *handle)
{
    struct lanes *lanes = CONTAINER_OF(handle, struct lanes, wakeup);
    for (size_t i = 0; i < LANE_COUNT; i++)
        pthread_cond_destroy(&lanes->queues[i].filled);
    pthread_cond_destroy(&lanes->one_finished);
    pthread_mutex_destroy(&lanes->lock);
    free(lanes);
}

void lanes_close(struct lanes *lanes)
{
    if (!lanes)
        return;
    while (lanes->owed)
        call_back(lanes, true);
    for (struct worker *worker = lanes->workers; worker < lanes->workers + COUNT_OF(threads);
         worker++) {
        if (worker->started) {
            pthread_mutex_lock(&lanes->lock);
            worker->queue->closed = true;
            pthread_mutex_unlock(&lanes->lock);
            pthread_cond_broadcast(&worker->queue->filled);
            pthread_join(worker->thread, NULL);
        }
        db_close(&worker->own_db);
    }
    uv_close((uv_handle_t *)&lanes->wakeup, on_closed);
}
