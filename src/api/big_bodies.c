#include "api/big_bodies.h"

#include "api/body.h"

#include <jansson.h>
#include <uv.h>

struct big_bodies {
    struct list waiting;
    struct exchange *current; /* being parsed or served, or NULL */
    bool is_busy;             /* the thread runs, or `current` is yet to be served */

    /* While the thread runs, it alone uses `parsed`. */
    struct parsed_body parsed;
    json_t *spent; /* of the body before */
    uv_thread_t thread;
    bool has_thread;
    uv_async_t finished;
};

static void work(void *arg)
{
    struct big_bodies *bodies = arg;
    json_decref(bodies->spent);
    bodies->spent = NULL;
    if (bodies->current)
        parsed_body_fill(&bodies->parsed);
    uv_async_send(&bodies->finished);
}

static void start_work(struct big_bodies *bodies)
{
    struct list_link *link = list_pop(&bodies->waiting);
    bodies->current = link ? CONTAINER_OF(link, struct exchange, turn.link) : NULL;
    bodies->is_busy = link || bodies->spent;
    if (!bodies->is_busy)
        return;
    if (link)
        parsed_body_prepare(&bodies->parsed, bodies->current);
    bodies->has_thread = uv_thread_create(&bodies->thread, work, bodies) == 0;
    if (!bodies->has_thread)
        work(bodies);
}

static void join_thread(struct big_bodies *bodies)
{
    if (bodies->has_thread)
        uv_thread_join(&bodies->thread);
    bodies->has_thread = false;
}

/* Moves the other bodies of the owner that has had its turn behind everyone else's. */
static void move_to_back(struct list *waiting, const char *owner)
{
    struct list_link *link = waiting->first;
    for (size_t left = waiting->count; left; left--) {
        struct list_link *next = link->next;
        if (text_equals(CONTAINER_OF(link, struct exchange, turn.link)->request->owner, owner)) {
            list_remove(waiting, link);
            list_append(waiting, link);
        }
        link = next;
    }
}

static void on_finished(uv_async_t *finished)
{
    struct big_bodies *bodies = finished->data;
    struct exchange *exchange = bodies->current;
    join_thread(bodies);
    if (!exchange) {
        start_work(bodies);
        return;
    }
    move_to_back(&bodies->waiting, exchange->request->owner);
    exchange->parsed = &bodies->parsed;
    task_continue(&exchange->turn.task);
}

struct big_bodies *big_bodies_new(uv_loop_t *loop)
{
    struct big_bodies *bodies = mem_alloc(sizeof *bodies);
    uv_async_init(loop, &bodies->finished, on_finished);
    bodies->finished.data = bodies;
    return bodies;
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

void big_bodies_free(struct big_bodies *bodies)
{
    if (!bodies)
        return;
    join_thread(bodies);
    uv_close((uv_handle_t *)&bodies->finished, on_closed);
}

bool big_bodies_take(struct big_bodies *bodies, struct exchange *exchange)
{
    if (!bodies || exchange->request->body.length <= BIG_BODY_BYTES || !exchange->call.who.role)
        return false;
    list_append(&bodies->waiting, &exchange->turn.link);
    if (!bodies->is_busy)
        start_work(bodies);
    return true;
}

void big_bodies_next(struct big_bodies *bodies)
{
    bodies->spent = bodies->parsed.json;
    bodies->parsed.json = NULL;
    arena_free(&bodies->parsed.arena);
    start_work(bodies);
}
