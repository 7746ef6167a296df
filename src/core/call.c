#include "core/call.h"

const char *const role_names[] = {"", "user", "server", "admin", "auditor", NULL};

void call_finish(struct call *call, enum status status, time_ms now)
{
    call->now = now;
    call->done(call, status);
}
