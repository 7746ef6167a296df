/*
 * Makes the principal for each kind of caller, and holds the API tokens. Core sees only the digest
 * of a token. A principal borrows the IDs that it is made from.
 */
#pragma once

#include "base/multimap.h"
#include "core/collection.h"
#include "core/users/scope.h"

/* For keeping the owner of something that outlasts the call. */
extern const struct schema principal_schema;

/* The holder of admin.token. */
#define PRINCIPAL_ADMIN ((struct principal){.role = ROLE_ADMIN, .id = "admin"})

/* A user or a server whose identity a trusted peer, such as the SIP core, asserts. */
#define PRINCIPAL_USER(user_id) ((struct principal){.role = ROLE_USER, .id = (user_id)})
#define PRINCIPAL_SERVER(identity) ((struct principal){.role = ROLE_SERVER, .id = (identity)})

/* The daemon itself, under the name that the audit trail and its records show. */
#define PRINCIPAL_DAEMON(as_role, name) ((struct principal){.role = (as_role), .id = (name)})

/* The user whose IDs (at least one) are claimed in an identity server's verified tokens. */
struct principal principal_of_claims(struct strings ids, time_ms expires_at);

struct token {
    const char *id; /* set by core */
    enum role role;
    const char *user;    /* required for a user; for the others, the name that they act under */
    struct scope *scope; /* only of a server; NULL for none */
    time_ms expires_at;
    const char *note;
    time_ms created_at; /* set by core */
    const char *digest;
};

/* token_schema leaves out the digest, which no caller is shown. */
extern const struct schema token_schema, stored_token_schema;

struct tokens {
    struct core *core;
    struct collection collection;
    struct table by_id;
    struct multimap by_digest;
    int64_t admin_serial; /* counts the administrator's tokens since the start */
    struct list watches;  /* see credentials.h */
};

/* Its texts are in the arena. */
struct principal principal_of_token(const struct token *token, struct arena *arena);

/* The holder of the administrator's present token. */
struct principal tokens_admin(const struct tokens *tokens);

/* The administrator has a new token, so the one before no longer holds. */
void tokens_replace_admin(struct tokens *tokens, time_ms now);

/* For an API token: sets call->who, with texts in its arena, or gives STATUS_UNAUTHENTICATED. */
enum status tokens_authenticate(const struct tokens *tokens, struct call *call, const char *digest);

/* False once the API token that the principal showed, if any, has been revoked or has expired. */
bool tokens_is_valid(const struct tokens *tokens, const struct principal *who, time_ms now);
