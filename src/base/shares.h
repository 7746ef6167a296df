/*
 * How much of something shared, such as bytes or places in a queue, each principal holds. Nobody
 * can take it all, and when it is all taken there is still a reserve for emergencies.
 */
#pragma once

#include "base/table.h"

/* A zeroed one is ready for use. */
struct shares {
    struct table by_owner;
    size_t total;
};

struct share_limits {
    size_t each, all;
    size_t reserve; /* how far an emergency may go past either */
};

enum share_verdict { SHARE_TAKEN, SHARE_OWNER_IS_FULL, SHARE_ALL_ARE_FULL };

/* `owner` may be NULL for the server itself. A refusal takes nothing. */
enum share_verdict shares_take(struct shares *shares, const char *owner, size_t amount,
                               struct share_limits limits, bool emergency);

/* Counts what cannot be refused any more, such as an answer that has been made. */
void shares_add(struct shares *shares, const char *owner, size_t amount);
void shares_give_back(struct shares *shares, const char *owner, size_t amount);

size_t shares_held(const struct shares *shares, const char *owner);
void shares_free(struct shares *shares);
