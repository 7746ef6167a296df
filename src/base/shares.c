#include "base/shares.h"

#include "base/mem.h"

#include <assert.h>
#include <string.h>

/* It exists only while its owner holds anything. */
struct share {
    const char *owner;
    size_t held;
    char name[];
};

static const char *name_of(const char *owner)
{
    return owner ? owner : "";
}

size_t shares_held(const struct shares *shares, const char *owner)
{
    const struct share *share = table_get(&shares->by_owner, name_of(owner));
    return share ? share->held : 0;
}

void shares_add(struct shares *shares, const char *owner, size_t amount)
{
    if (!amount)
        return;
    struct share *share = table_get(&shares->by_owner, name_of(owner));
    if (!share) {
        size_t size = strlen(name_of(owner)) + 1;
        share = mem_alloc(sizeof *share + size);
        share->owner = memcpy(share->name, name_of(owner), size);
        table_put(&shares->by_owner, share);
    }
    share->held += amount;
    shares->total += amount;
}

enum share_verdict shares_take(struct shares *shares, const char *owner, size_t amount,
                               struct share_limits limits, bool emergency)
{
    size_t reserve = emergency ? limits.reserve : 0;
    if (shares_held(shares, owner) + amount > limits.each + reserve)
        return SHARE_OWNER_IS_FULL;
    if (shares->total + amount > limits.all + reserve)
        return SHARE_ALL_ARE_FULL;
    shares_add(shares, owner, amount);
    return SHARE_TAKEN;
}

void shares_give_back(struct shares *shares, const char *owner, size_t amount)
{
    if (!amount)
        return;
    struct share *share = table_get(&shares->by_owner, name_of(owner));
    assert(share && share->held >= amount);
    share->held -= amount;
    shares->total -= amount;
    if (!share->held)
        free(table_remove(&shares->by_owner, share->owner));
}

void shares_free(struct shares *shares)
{
    table_free(&shares->by_owner, free);
    shares->total = 0;
}
