/*
 * What becomes of one user's messages, for an admin who wants to know why a radio is missing. A
 * trace is in memory only, ends by itself, and holds no position.
 */
#pragma once

#include "core/core.h"

struct trace_line {
    int64_t seq; /* counts from 1 within the trace */
    time_ms at;
    const char *text;
};

struct trace {
    const char *id;
    time_ms duration; /* by default an hour */
    time_ms expires_at;
    struct {
        const struct trace_line *items;
        size_t count;
    } lines; /* the last few hundred */
};

extern const struct schema trace_schema;

/* None of these is pending. Starting one again moves its end, and keeps its lines. */
enum status traces_start(struct core *core, struct call *call, const struct trace *trace,
                         bool *created);
enum status traces_get(struct core *core, struct call *call, const char *id, struct trace *trace);
enum status traces_stop(struct core *core, struct call *call, const char *id);

bool traces_exist(const struct core *core);

/* Quick while there is no trace. `id` is any ID or SIP identity of the user, in any spelling. */
bool traces_follow(const struct core *core, const char *id);
void trace_note(const struct core *core, const char *id, time_ms now, const char *format, ...)
    PRINTF_LIKE(4);
