/* An answer whose JSON grows with units, and is therefore written a slice at a time. */
#pragma once

#include "api/exchange.h"

/*
 * Calls `write_next` until it returns false, and then answers with `out`. Each call writes about
 * one item, of which there are about `items`. What it reads must last across turns of the loop.
 */
void long_answer_start(struct exchange *exchange, unsigned code, size_t items,
                       bool (*write_next)(struct exchange *exchange));
