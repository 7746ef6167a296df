/* API tokens. Core never sees one: the adapter makes it, and hands over its digest. */
#pragma once

#include "base/table.h"
#include "core/core.h"

struct token {
    const char *id; /* set by core */
    enum role role;
    const char *user; /* required for a user; for the others, the name that they act under */
    time_ms expires_at;
    const char *note;
    time_ms created_at; /* set by core */
    const char *digest;
};

/* All but the digest. */
extern const struct schema token_schema;

/* Points *stored at the token as vetted, in the call's arena. */
enum status tokens_create(struct tokens *tokens, struct call *call, const struct token *token,
                          const struct token **stored);
enum status tokens_revoke(struct tokens *tokens, struct call *call, const char *id);

/* These are never pending. The list is of `struct token`s. */
enum status tokens_get(struct tokens *tokens, struct call *call, const char *id,
                       const struct token **token);
enum status tokens_list(struct tokens *tokens, struct call *call, struct page_request request,
                        struct page *page);

/* Sets call->who, with texts in its arena, or gives STATUS_UNAUTHENTICATED and the cause. */
enum status tokens_authenticate(const struct tokens *tokens, struct call *call, const char *digest);

/* False once the API token that the principal showed, if any, has been revoked or has expired. */
bool tokens_uphold(const struct tokens *tokens, const struct principal *who, time_ms now);
