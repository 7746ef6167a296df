/* The store's threads. A lane is a queue of jobs, served by threads that each own a connection. */
#pragma once

#include "base/list.h"
#include "store/sqlite/db.h"
#include "store/store.h"

struct uv_loop_s;

enum lane { LANE_WRITE, LANE_READ, LANE_BULK, LANE_CHECKPOINT, LANE_BACKUP, LANE_COUNT };

/* The first member of an allocation that the lanes free. */
struct job {
    /* STATUS_PENDING sends the job to the back of its queue, to be run again. */
    enum status (*run)(struct job *job, struct db *db);
    struct store_callback done; /* zeroed for a job that nobody waits for */
    enum status status;
    struct list_link link;
};

struct lanes;

/* The one thread of LANE_WRITE borrows `writer`; the others open the same file for themselves. */
enum status lanes_open(struct lanes **lanes, struct uv_loop_s *loop, struct db *writer,
                       const char *vfs, struct fault *fault);

/* From the loop's thread, or from any if the job has no callback. */
void lanes_submit(struct lanes *lanes, enum lane lane, struct job *job);

/* Whether no callback is owed. From the loop's thread. */
bool lanes_are_idle(const struct lanes *lanes);

/* Finishes every job and makes its callback, also for jobs that those submit. Safe on NULL. */
void lanes_close(struct lanes *lanes);
