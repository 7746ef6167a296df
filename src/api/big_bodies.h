/*
 * Parses big JSON bodies, and frees the results, on another thread. A parsed body takes many times
 * the memory of its text, so a parser holds only one at a time. The callers take turns.
 */
#pragma once

#include "api/exchange.h"

struct uv_loop_s;

/* Up to this size, a body is parsed on the loop in a millisecond or two. */
enum { BIG_BODY_BYTES = 32 << 10 };

struct big_bodies *big_bodies_new(struct uv_loop_s *loop);

/* No exchange may be waiting. Run the loop afterwards, so that its handle closes. Takes NULL. */
void big_bodies_free(struct big_bodies *bodies);

/*
 * Returns false if the body is small, or `bodies` is NULL. Otherwise it later sets
 * exchange->parsed and continues the exchange's task, which must call big_bodies_next when it has
 * finished with the result.
 */
bool big_bodies_take(struct big_bodies *bodies, struct exchange *exchange);
void big_bodies_next(struct big_bodies *bodies);
