/*
 * One request to a route. It lasts until it is answered, even if the caller leaves first, and must
 * not be used after that. A route answers exactly once: with a function here, or through `request`.
 */
#pragma once

#include "base/json_writer.h"
#include "base/schema_json.h"
#include "base/table.h"
#include "core/core.h"
#include "http/request.h"

/* About what one item of a list takes, in core's results or in the answer. */
enum { EXCHANGE_ITEM_BYTES = 512 };

struct exchange {
    struct call call; /* its arena lasts as long as the exchange */
    struct core *core;
    struct http_request *request;
    const struct api_binding *binding;
    void *context; /* what the route's table was mounted with */

    struct strings captures; /* what the path had in the places of {names}, decoded */
    const char *id;          /* the first of them, or NULL */
    void *query, *body;      /* as the route's schemas describe them, or NULL */
    struct page_request page;

    void *state;    /* the route's, across a wait */
    struct buf out; /* the JSON of the answer */
    void (*then)(struct exchange *exchange);

    /* See turns.h. A route that starts a task of its own gives it this one's owner. */
    struct {
        struct turns *turns;
        struct task task;
        struct list_link link; /* while it waits outside the scheduler */
        time_ms held_back_for;
    } turn;
    struct parsed_body *parsed; /* during `serve`, if another thread has parsed the body */
};

/* Sets `state` to that many zeroed bytes, and returns it. */
void *exchange_new_state(struct exchange *exchange, size_t size) NEVER_NULL;

/* For schema_read and schema_validate: the call's arena and fault, and the limits in force. */
struct validation exchange_validation(struct exchange *exchange);

/* Takes a final status. Unless it is OK, answers with the call's fault and returns false. */
bool exchange_check(struct exchange *exchange, enum status status);

/* Takes a status that may be pending. Once it is final, checks it and calls `then` if it is OK. */
void exchange_then(struct exchange *exchange, enum status status,
                   void (*then)(struct exchange *exchange));

/* Answers with a problem that no status stands for. `field` may be NULL. */
void exchange_refuse(struct exchange *exchange, unsigned code, const char *field,
                     const char *format, ...) PRINTF_LIKE(4);

/* Answers with `out`. */
void exchange_reply(struct exchange *exchange, unsigned code);
void exchange_reply_object(struct exchange *exchange, unsigned code, const struct schema *schema,
                           const void *object);

/* 204. Fits `then`. */
void exchange_reply_empty(struct exchange *exchange);

/* 200 with {"items": [...], "next": "..."}. */
void exchange_reply_page(struct exchange *exchange, const struct schema *schema,
                         const struct page *page);

/* The same in two halves, between which the route writes the items to `out`. */
void exchange_begin_list(struct exchange *exchange);
void exchange_reply_list(struct exchange *exchange, const char *next);

/*
 * The path of what this request created: its own path, with `id` appended unless that is NULL.
 * It is in the call's arena.
 */
const char *exchange_path(struct exchange *exchange, const char *id);

/* Answers a PUT: 200, or 201 with Location. */
void exchange_reply_put(struct exchange *exchange, bool created, const struct schema *schema,
                        const void *object);

/* Answers a POST that made `id`: 201 with Location. */
void exchange_reply_created(struct exchange *exchange, const char *id, const struct schema *schema,
                            const void *object);
