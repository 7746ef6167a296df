#include "core/users/principals.h"

#include "core/journal.h"
#include "core/module.h"
#include "core/users/credentials.h"
#include "core/users/people.h"

static const struct field principal_fields[] = {
    {FIELD(struct principal, role, "role", FIELD_ENUM), .names = role_names},
    {FIELD(struct principal, id, "id", FIELD_TEXT)},
    {FIELD(struct principal, other_ids, "otherIds", FIELD_TEXT), .list = true},
    {FIELD(struct principal, token_id, "tokenId", FIELD_TEXT)},
    {FIELD(struct principal, expires_at, "expiresAt", FIELD_TIME)},
    {FIELD(struct principal, groups, "groups", FIELD_TEXT), .list = true},
    {FIELD(struct principal, scope, "scope", FIELD_POINTER), .schema = &scope_schema},
    {FIELD(struct principal, admin_serial, "adminSerial", FIELD_INT)},
};
const struct schema principal_schema = {SCHEMA(struct principal, principal_fields)};

struct principal principal_of_claims(struct strings ids, time_ms expires_at)
{
    return (struct principal){
        ROLE_USER, ids.items[0], {ids.items + 1, ids.count - 1}, .expires_at = expires_at};
}

static const struct field token_fields[] = {
    {FIELD(struct token, id, "id", FIELD_TEXT)},
    {FIELD(struct token, role, "role", FIELD_ENUM), .names = role_names, .required = true},
    {ID_FIELD(struct token, user, "user")},
    {FIELD(struct token, scope, "scope", FIELD_POINTER), .schema = &scope_schema},
    {FIELD(struct token, expires_at, "expiresAt", FIELD_TIME)},
    {FIELD(struct token, note, "note", FIELD_TEXT)},
    {FIELD(struct token, created_at, "createdAt", FIELD_TIME)},
    {FIELD(struct token, digest, "digest", FIELD_TEXT), .required = true, .max = 256},
};
const struct schema token_schema = {sizeof(struct token), token_fields, COUNT_OF(token_fields) - 1};
const struct schema stored_token_schema = {SCHEMA(struct token, token_fields)};

static void apply_token(struct collection *collection, const char *id, const void *record,
                        time_ms now)
{
    struct tokens *tokens = CONTAINER_OF(collection, struct tokens, collection);
    struct token *old = table_remove(&tokens->by_id, id);
    if (old) {
        multimap_remove(&tokens->by_digest, old->digest, old);
        credential_watches_review(tokens->core, now);
        free(old);
    }
    if (record) {
        struct token *token = schema_clone(&stored_token_schema, record);
        table_put(&tokens->by_id, token);
        multimap_add(&tokens->by_digest, token->digest, token);
    }
}

static bool has_expired(const struct token *token, time_ms now)
{
    return token->expires_at && token->expires_at <= now;
}

struct principal principal_of_token(const struct token *token, struct arena *arena)
{
    return (struct principal){
        .role = token->role,
        .id = arena_strdup(arena, token->user ? token->user : token->id),
        .token_id = arena_strdup(arena, token->id),
        .expires_at = token->expires_at,
        .scope = token->scope ? schema_copy(&scope_schema, token->scope, arena) : NULL,
    };
}

struct principal tokens_admin(const struct tokens *tokens)
{
    struct principal admin = PRINCIPAL_ADMIN;
    admin.admin_serial = tokens->admin_serial;
    return admin;
}

void tokens_replace_admin(struct tokens *tokens, time_ms now)
{
    tokens->admin_serial++;
    credential_watches_review(tokens->core, now);
}

enum status tokens_authenticate(const struct tokens *tokens, struct call *call, const char *digest)
{
    struct pointers found = multimap_get(&tokens->by_digest, digest);
    if (found.count == 0)
        return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL, "the token is not known");
    const struct token *token = found.items[0];
    if (has_expired(token, call->now))
        return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL, "the token has expired");
    call->who = principal_of_token(token, &call->arena);
    return STATUS_OK;
}

bool tokens_is_valid(const struct tokens *tokens, const struct principal *who, time_ms now)
{
    if (!who->token_id)
        return true;
    const struct token *token = table_get(&tokens->by_id, who->token_id);
    return token && !has_expired(token, now);
}

static const char *user_of(const void *record)
{
    const struct token *token = record;
    return token->role == ROLE_USER ? token->user : NULL;
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    collection_erase_user(&core->tokens->collection, person_ids(person), user_of);
}

static enum status open_tokens(struct core *core, time_ms now, struct fault *fault)
{
    core->tokens = mem_alloc(sizeof *core->tokens);
    core->tokens->core = core;
    core->tokens->collection = (struct collection){.name = "tokens",
                                                   .schema = &stored_token_schema,
                                                   .apply = apply_token,
                                                   .stored = &core->tokens->by_id};
    return journal_restore(core->journal, &core->tokens->collection, now, fault);
}

static void close_tokens(struct core *core)
{
    multimap_free(&core->tokens->by_digest);
    table_free(&core->tokens->by_id, free);
    free(core->tokens);
}

const struct module tokens_module = {
    .open = open_tokens, .close = close_tokens, .erase_person = erase_person};
