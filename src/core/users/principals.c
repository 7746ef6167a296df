#include "core/admin/tokens.h"

#include "base/multimap.h"
#include "core/audit.h"
#include "core/id.h"
#include "core/journal.h"
#include "core/module.h"
#include "core/users/people.h"
#include "core/users/rights.h"
#include "core/watcher.h"

static const struct field token_fields[] = {
    {FIELD(struct token, id, "id", FIELD_TEXT)},
    {FIELD(struct token, role, "role", FIELD_ENUM), .names = role_names, .required = true},
    {ID_FIELD(struct token, user, "user")},
    {FIELD(struct token, expires_at, "expiresAt", FIELD_TIME)},
    {FIELD(struct token, note, "note", FIELD_TEXT)},
    {FIELD(struct token, created_at, "createdAt", FIELD_TIME)},
    {FIELD(struct token, digest, "digest", FIELD_TEXT), .required = true, .max = 256},
};
const struct schema token_schema = {sizeof(struct token), token_fields, COUNT_OF(token_fields) - 1};
static const struct schema stored_schema = {SCHEMA(struct token, token_fields)};

struct tokens {
    struct core *core;
    struct collection collection;
    struct table by_id;
    struct multimap by_digest;
};

static void apply_token(struct collection *collection, const char *id, const void *record,
                        time_ms now)
{
    struct tokens *tokens = CONTAINER_OF(collection, struct tokens, collection);
    struct token *old = table_remove(&tokens->by_id, id);
    if (old) {
        multimap_remove(&tokens->by_digest, old->digest, old);
        WATCHERS_TELL(tokens->core, token_revoked, id, now);
        free(old);
    }
    if (record) {
        struct token *token = schema_clone(&stored_schema, record);
        table_put(&tokens->by_id, token);
        multimap_add(&tokens->by_digest, token->digest, token);
    }
}

static void note(struct tokens *tokens, struct call *call, const char *action,
                 const struct token *token)
{
    audit_note(tokens->core, call, action, token->user ? STRINGS(token->user) : NOBODY,
               arena_printf(&call->arena, "%s, role %s", token->id, role_names[token->role]));
}

static enum status vet_token(const struct tokens *tokens, struct call *call,
                             const struct token *input, struct token *token)
{
    enum status status = input_vet(tokens->core, call, &stored_schema, input, token);
    if (status != STATUS_OK)
        return status;
    if (token->role == ROLE_USER && !token->user)
        return fault_set(&call->fault, STATUS_INVALID, "user", "is required for the role user");
    if (tokens->by_id.count >= tokens->core->settings->limits.records)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "there are too many tokens");
    return expiry_vet(call, token->expires_at);
}

enum status tokens_create(struct tokens *tokens, struct call *call, const struct token *token,
                          const struct token **stored)
{
    struct core *core = tokens->core;
    struct token *vetted = arena_alloc(&call->arena, sizeof *vetted);
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "token.create");
    if (status == STATUS_OK)
        status = vet_token(tokens, call, token, vetted);
    if (status == STATUS_OK)
        status = journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
    if (status != STATUS_OK)
        return status;
    vetted->id = id_invent(&call->arena, 't');
    vetted->created_at = call->now;
    *stored = vetted;
    journal_put(core->journal, &tokens->collection, vetted->id, vetted);
    note(tokens, call, "token.create", vetted);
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
    note(tokens, call, "token.revoke", token);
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

static bool has_expired(const struct token *token, time_ms now)
{
    return token->expires_at && token->expires_at <= now;
}

enum status tokens_authenticate(const struct tokens *tokens, struct call *call, const char *digest)
{
    struct pointers found = multimap_get(&tokens->by_digest, digest);
    if (found.count == 0)
        return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL, "the token is not known");
    const struct token *token = found.items[0];
    if (has_expired(token, call->now))
        return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL, "the token has expired");
    call->who = (struct principal){
        .role = token->role,
        .id = arena_strdup(&call->arena, token->user ? token->user : token->id),
        .token_id = arena_strdup(&call->arena, token->id),
        .expires_at = token->expires_at,
    };
    return STATUS_OK;
}

bool tokens_uphold(const struct tokens *tokens, const struct principal *who, time_ms now)
{
    if (!who->token_id)
        return true;
    const struct token *token = table_get(&tokens->by_id, who->token_id);
    return token && !has_expired(token, now);
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    const struct token *token;
    TABLE_FOR_EACH (token, &core->tokens->by_id) {
        if (token->role == ROLE_USER && strings_contain(person_ids(person), token->user))
            journal_put(core->journal, &core->tokens->collection, token->id, NULL);
    }
}

static enum status open_tokens(struct core *core, time_ms now, struct fault *fault)
{
    core->tokens = mem_alloc(sizeof *core->tokens);
    *core->tokens = (struct tokens){core, {"tokens", &stored_schema, apply_token}};
    return journal_restore(core->journal, &core->tokens->collection, now, fault);
}

static void close_tokens(struct core *core)
{
    multimap_free(&core->tokens->by_digest);
    table_free(&core->tokens->by_id, free);
    free(core->tokens);
}

const struct module tokens_module = {open_tokens, close_tokens, .erase_person = erase_person};
