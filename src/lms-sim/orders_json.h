/* Reads the LocationConfiguration of TS 24.283, in the annex's spelling alone. */
#pragma once

#include "lms-sim/orders.h"

struct json_t;

/* Fills the zeroed `orders`, which then point into `json` and `arena`. */
enum status orders_json_read(struct orders *orders, bool *update, const struct json_t *json,
                             struct arena *arena, struct fault *fault);
