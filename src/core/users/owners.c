#include "core/users/owners.h"

bool owner_is_lost(const struct core *core, const struct principal *owner)
{
    return !tokens_is_valid(core->tokens, owner, core->last_run);
}

bool owner_is_nameless(const struct principal *owner)
{
    return owner->token_id && text_equals(owner->id, owner->token_id);
}

static const struct field handover_fields[] = {
    {FIELD(struct handover, token_id, "tokenId", FIELD_TEXT), .required = true},
};
const struct schema handover_schema = {SCHEMA(struct handover, handover_fields)};

enum status owner_hand_over(const struct core *core, struct call *call, const char *token_id,
                            enum right right, struct principal *owner)
{
    if (owner->role != ROLE_ADMIN && !owner_is_lost(core, owner))
        return fault_set(&call->fault, STATUS_CONFLICT, "id",
                         "it belongs to %s, whose credential has not been revoked", owner->id);
    const struct token *token = table_get(&core->tokens->by_id, token_id);
    if (!token)
        return fault_set(&call->fault, STATUS_INVALID, "tokenId", "there is no such token");
    const struct principal holder = principal_of_token(token, &call->arena);
    if (owner_is_lost(core, &holder))
        return fault_set(&call->fault, STATUS_INVALID, "tokenId", "the token has expired");
    struct clearance clearance;
    clearance_init(&clearance, core, &holder);
    if (!clearance_has_right(&clearance, right))
        return fault_set(&call->fault, STATUS_INVALID, "tokenId", "%s",
                         rights_explain(&holder, right, NULL, &call->arena));
    *owner = holder;
    return STATUS_OK;
}
