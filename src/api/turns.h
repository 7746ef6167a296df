/*
 * When a request that has arrived whole is served. Each is a task of core's scheduler, so callers
 * take turns and reports go before queries. A request waits while its caller's share is full of
 * unread answers, and while its body, if that is big, is parsed on another thread.
 */
#pragma once

#include "api/exchange.h"

/* Set the first two members, and zero the rest. */
struct turns {
    struct core *core;
    void (*serve)(struct exchange *exchange);

    /* Bodies that may bring an emergency have a parser of their own. NULL parses on the loop. */
    struct big_bodies *big_bodies, *big_urgent_bodies;

    struct list held_back; /* exchanges that wait for their callers to read */
    struct timer recheck;
};

/* Calls `serve` in the exchange's turn, or else answers it with a problem. */
void turns_enter(struct turns *turns, struct exchange *exchange);
