/* Making, listing and revoking API tokens, which only an admin may. */
#pragma once

#include "core/users/principals.h"

/* Points *stored at the token as validated, in the call's arena. */
enum status tokens_create(struct tokens *tokens, struct call *call, const struct token *token,
                          const struct token **stored);
enum status tokens_revoke(struct tokens *tokens, struct call *call, const char *id);

/* These are never pending. The list is of `struct token`s. */
enum status tokens_get(struct tokens *tokens, struct call *call, const char *id,
                       const struct token **token);
enum status tokens_list(struct tokens *tokens, struct call *call, struct page_request request,
                        struct page *page);
