#include "core/call.h"

const char *const role_names[] = {"", "user", "server", "admin", NULL};

static const struct field principal_fields[] = {
    {FIELD(struct principal, role, "role", FIELD_ENUM), .names = role_names},
    {FIELD(struct principal, id, "id", FIELD_TEXT)},
    {FIELD(struct principal, other_ids, "otherIds", FIELD_TEXT), .list = true},
    {FIELD(struct principal, token_id, "tokenId", FIELD_TEXT)},
    {FIELD(struct principal, expires_at, "expiresAt", FIELD_TIME)},
};
const struct schema principal_schema = {SCHEMA(struct principal, principal_fields)};

void call_finish(struct call *call, enum status status, time_ms now)
{
    call->now = now;
    call->done(call, status);
}
