#include "api/turns.h"

#include "api/api.h"
#include "api/big_bodies.h"

#include <string.h>

#define RECHECK_INTERVAL ((time_ms)20)

enum {
    /* The answer to an urgent request with a body up to this size is too small to wait for room. */
    SMALL_BODY = 4 << 10,

    /* In the scheduler's units. The routes count what grows with their input. */
    REQUEST_COST = 20,
};

/* A guess from the bytes, which decides only who goes first. */
static bool mentions_emergency(struct span body)
{
    static const char name[] = "mergency";
    for (const char *at;
         body.length && (at = memmem(body.data, body.length, name, strlen(name)));) {
        const char *end = body.data + body.length;
        for (at += strlen(name); at < end && (*at == '"' || *at == ':' || *at == ' ');)
            at++;
        body = (struct span){at, (size_t)(end - at)};
        if (body.length && *at != 'f')
            return true;
    }
    return false;
}

static enum work_class class_of(const struct exchange *exchange)
{
    const struct api_route *route = exchange->binding->route;
    const struct span body = exchange->request->body;
    if (!exchange->request->is_urgent)
        return body.length > BIG_BODY_BYTES ? WORK_BULK : WORK_QUERY;
    if (body.length > BIG_BODY_BYTES)
        return WORK_REPORT;
    return route->alarm || mentions_emergency(body) ? WORK_EMERGENCY : WORK_REPORT;
}

/* The key of the limit that holds the exchange back, or NULL. */
static const char *limit_in_the_way(const struct exchange *exchange)
{
    const struct http_request *request = exchange->request;
    if (exchange->binding->route->public ||
        (request->is_urgent && request->body.length <= SMALL_BODY))
        return NULL;
    return http_answer_limit_reached(request);
}

/* A change is made even if nobody waits for the answer: it may be an emergency. */
static bool is_unwanted(const struct exchange *exchange)
{
    return exchange->call.abandoned && exchange->request->only_reads;
}

static bool has_waited_too_long(const struct exchange *exchange)
{
    return exchange->turn.held_back_for >= exchange->core->settings->limits.message_timeout;
}

static void on_recheck(struct timer *timer, time_ms now)
{
    struct turns *turns = CONTAINER_OF(timer, struct turns, recheck);
    LIST_FOR_EACH (link, &turns->held_back) {
        struct exchange *exchange = CONTAINER_OF(link, struct exchange, turn.link);
        exchange->turn.held_back_for += RECHECK_INTERVAL;
        if (limit_in_the_way(exchange) && !is_unwanted(exchange) && !has_waited_too_long(exchange))
            continue;
        list_remove(&turns->held_back, link);
        task_continue(&exchange->turn.task);
    }
    if (turns->held_back.count)
        timers_start(&turns->core->timers, timer, now + RECHECK_INTERVAL);
}

static void hold_back(struct turns *turns, struct exchange *exchange, time_ms now)
{
    turns->recheck.fire = on_recheck;
    if (!turns->held_back.count)
        timers_start(&turns->core->timers, &turns->recheck, now + RECHECK_INTERVAL);
    list_append(&turns->held_back, &exchange->turn.link);
}

static void take_turn(struct task *task, time_ms now)
{
    struct exchange *exchange = CONTAINER_OF(task, struct exchange, turn.task);
    struct turns *turns = exchange->turn.turns;
    scheduler_count(task->scheduler, REQUEST_COST);
    const char *limit = limit_in_the_way(exchange);
    struct big_bodies *parser =
        exchange->request->is_urgent ? turns->big_urgent_bodies : turns->big_bodies;
    const bool is_parsed = exchange->parsed != NULL;
    if (limit)
        exchange->parsed = NULL; /* others need the parser meanwhile, so it is parsed again later */
    if (is_unwanted(exchange))
        exchange_refuse(exchange, 503, NULL, "the caller has closed the connection");
    else if (limit && has_waited_too_long(exchange))
        exchange_refuse(exchange, 503, NULL, HTTP_UNREAD_ANSWERS, limit);
    else if (limit)
        hold_back(turns, exchange, now);
    else if (is_parsed || !big_bodies_take(parser, exchange))
        turns->serve(exchange);
    if (is_parsed)
        big_bodies_next(parser);
}

void turns_enter(struct turns *turns, struct exchange *exchange)
{
    /* Reports do not count against a caller's rate, so their tasks have an owner of their own. */
    const char *owner = exchange->request->owner;
    if (exchange->binding->route->unmetered)
        owner = arena_printf(&exchange->request->arena, "reports of %s", owner);
    exchange->call.arrived_at = clock_now();
    exchange->turn.turns = turns;
    exchange->turn.task.step = take_turn;
    task_start(&turns->core->scheduler, &exchange->turn.task, class_of(exchange), owner);
}
