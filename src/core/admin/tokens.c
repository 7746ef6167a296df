#include "core/admin/tokens.h"

#include "core/audit.h"
#include "core/input.h"
#include "core/journal.h"
#include "core/users/rights.h"

static void audit_token(struct tokens *tokens, struct call *call, const char *action,
                        const struct token *token)
{
    struct arena *arena = &call->arena;
    const char *detail = arena_printf(arena, "%s, role %s", token->id, role_names[token->role]);
    if (token->scope)
        detail = audit_describe(arena, arena_printf(arena, "%s, scope", detail), &scope_schema,
                                token->scope);
    audit_note(tokens->core, call, action, token->user ? STRINGS(token->user) : NOBODY, detail);
}

static enum status validate_token(const struct tokens *tokens, struct call *call,
                                  const struct token *input, struct token *token)
{
    enum status status = input_validate(tokens->core, call, &stored_token_schema, input, token);
    if (status != STATUS_OK)
        return status;
    if (token->role == ROLE_USER && !token->user)
        return fault_set(&call->fault, STATUS_INVALID, "user", "is required for the role user");
    if (token->scope && token->role != ROLE_SERVER)
        return fault_set(&call->fault, STATUS_INVALID, "scope", "is only for the role server");
    if (token->scope && scope_check(tokens->core, call, token->scope) != STATUS_OK)
        return STATUS_INVALID;
    if (tokens->by_id.count >= tokens->core->settings->limits.records)
        return fault_set(&call->fault, STATUS_BUSY, NULL,
                         "there are too many tokens: see [limits] records");
    return expiry_validate(call, token->expires_at);
}

enum status tokens_create(struct tokens *tokens, struct call *call, const struct token *token,
                          const struct token **stored)
{
    struct core *core = tokens->core;
    struct token *valid = arena_alloc(&call->arena, sizeof *valid);
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "token.create");
    if (status == STATUS_OK)
        status = validate_token(tokens, call, token, valid);
    if (status == STATUS_OK)
        status = journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
    if (status != STATUS_OK)
        return status;
    valid->id = id_invent(&call->arena, 't');
    valid->created_at = call->now;
    *stored = valid;
    journal_put(core->journal, &tokens->collection, valid->id, valid);
    audit_token(tokens, call, "token.create", valid);
    return journal_await(core->journal, call);
}

static enum status find(struct tokens *tokens, struct call *call, const char *id,
                        const char *action, const struct token **token)
{
    enum status status = rights_require_role(tokens->core, call, ROLE_ADMIN, action);
    if (status != STATUS_OK)
        return status;
    *token = table_get(&tokens->by_id, id);
    return *token ? STATUS_OK
                  : fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no such token");
}

enum status tokens_get(struct tokens *tokens, struct call *call, const char *id,
                       const struct token **token)
{
    return find(tokens, call, id, "token.read", token);
}

/* A full queue must not stand in the way of shutting someone out. */
enum status tokens_revoke(struct tokens *tokens, struct call *call, const char *id)
{
    const struct token *token;
    enum status status = find(tokens, call, id, "token.revoke", &token);
    if (status != STATUS_OK)
        return status;
    journal_put(tokens->core->journal, &tokens->collection, id, NULL);
    audit_token(tokens, call, "token.revoke", token);
    return journal_await(tokens->core->journal, call);
}

enum status tokens_list(struct tokens *tokens, struct call *call, struct page_request request,
                        struct page *page)
{
    enum status status = rights_require_role(tokens->core, call, ROLE_ADMIN, "token.read");
    if (status == STATUS_OK)
        *page = table_page(&tokens->by_id, &call->arena, request, NULL, NULL);
    return status;
}
