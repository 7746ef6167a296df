/*
 * A seeded simulation of core in simulated time. See docs/reliability.md.
 *
 * radios.c, operations.c, erasures.c and subscribers.c act on core through its public operations,
 * and keep the truth: what happened, what arrived, and what each caller was told. server.c makes
 * the disk and the process fail. The check_*.c files hold what core shows against that truth.
 *
 * Each run has a process of its own. So its state is global, and none of it is ever freed.
 */
#pragma once

#include "core/core.h"

/* run.c */

enum commit_fault { COMMIT_SUCCEEDS, COMMIT_FAILS, CRASH_BEFORE_DISK, CRASH_AFTER_DISK };

struct plan {
    uint64_t seed;
    enum commit_fault fault; /* of a short seed: what befalls the commit with the next number */
    unsigned faulty_commit;
};

enum scenario {
    SCENARIO_MIXED,
    SCENARIO_SHORT, /* a few busy seconds, which are run again for each fault of each commit */
    SCENARIO_STORM, /* thousands of emergency events behind a subscriber that is down */
};

extern struct simulation {
    struct plan plan;
    enum scenario scenario;
    struct core_settings settings;
    struct arena arena;
    time_ms start, now;
    time_ms end; /* after this nothing new happens and nothing fails, so that all can catch up */
} sim;

enum scenario scenario_of(uint64_t seed);
void simulate(struct plan plan);

int64_t between(int64_t low, int64_t high); /* both included */
bool one_in(int64_t count);
void after(time_ms delay, void (*action)(void *arg), void *arg);

#define NEW(type) ((type *)arena_alloc(&sim.arena, sizeof(type)))

/* verdict.c */

enum check {
    CHECK_ALARM,
    CHECK_ALARM_AGAIN,
    CHECK_BY_HISTORY, /* core does not meet this one, so it is made only on request */
    CHECK_NOT_ENDED,
    CHECK_LISTED,
    CHECK_AGE,
    CHECK_NEWEST_FIX,
    CHECK_HISTORY,
    CHECK_RECORDS,
    CHECK_TOLD_POSITION,
    CHECK_TOLD_LABEL,
    CHECK_TOLD_AREA,
    CHECK_TOLD_EMERGENCY,
    CHECK_OVERTAKES,
    CHECK_ERASED,
    CHECK_SURVIVES,
    CHECK_COUNT,
};

extern const struct check_description {
    const char *name, *claim;
} checks[CHECK_COUNT];

enum { EVERYONE = -1 };

/* The memory that a run shares with the process that started it. */
extern struct verdict {
    unsigned skipped; /* 1U << enum check */
    bool tells_story; /* prints it, up to the first failure */
    int subject;      /* whose story is told, and who the first failure is about; or EVERYONE */
    unsigned failed;  /* 1U << enum check */
    unsigned commits;
    uint64_t judged[CHECK_COUNT];
} * verdict;

/* `who` is the number of the wearer whom it concerns, or EVERYONE. */
void story(int who, const char *format, ...) PRINTF_LIKE(2);
void expect(enum check check, bool holds, int who, const char *format, ...) PRINTF_LIKE(4);

/* An instant as the story gives it: in seconds since the start. */
double seconds_at(time_ms time);

/* server.c */

extern struct server {
    struct core *core; /* NULL while it is down */
    unsigned life;     /* counts its starts */
} server;

#define ADMIN ((struct principal){ROLE_ADMIN, "admin"})
#define DISPATCHER ((struct principal){ROLE_USER, "sip:dispatcher@example.org"})
#define WHOLE ((struct page_request){.limit = 100000})

/* The status of a call that a crash cut off. */
#define NO_ANSWER STATUS_PENDING
const char *answer_name(enum status status);

void server_start(void *unused);
void server_begin_faults(void);
void server_restart(bool crashes);

/* Runs core, and returns when to do so again. */
time_ms server_run(void);

/* The disk has been sound for a while and has nothing to do, so core owes nobody anything. */
bool server_is_quiet(void);

/* It has been up for long enough that the console has caught up. */
bool server_is_connected(void);

/* A call whose outcome goes to `answered`, once server_await has what the operation returned. */
struct call *server_call(struct principal who, void (*answered)(void *arg, enum status status),
                         void *arg);
void server_await(struct call *call, enum status status);

/* A call for an operation that is never pending. It and its results last until the next step. */
struct call *server_query(struct principal who);

/* Carries out at once what the last operation on `call` began, which must succeed. */
void server_complete(struct call *call, enum status status);
