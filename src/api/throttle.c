#include "api/throttle.h"

#include <string.h>

/* A request costs SECOND, so that a rate for each second is also what each millisecond repays. */
struct bucket {
    const char *caller;
    int64_t debt;
    time_ms as_of;
    char name[];
};

static void forget_the_silent(struct throttle *throttle, time_ms now)
{
    if (now >= throttle->turned_at && now < throttle->turned_at + THROTTLE_BURST)
        return;
    table_free(&throttle->older, free);
    *throttle = (struct throttle){.older = throttle->recent, .turned_at = now};
}

static struct bucket *bucket_of(struct throttle *throttle, const char *caller, time_ms now)
{
    struct bucket *bucket = table_get(&throttle->recent, caller);
    if (bucket)
        return bucket;
    bucket = table_remove(&throttle->older, caller);
    if (!bucket) {
        size_t size = strlen(caller) + 1;
        bucket = mem_alloc(sizeof *bucket + size);
        bucket->caller = memcpy(bucket->name, caller, size);
        bucket->as_of = now;
    }
    table_put(&throttle->recent, bucket);
    return bucket;
}

time_ms throttle_take(struct throttle *throttle, const char *caller, size_t per_second, time_ms now)
{
    if (!per_second)
        return 0;
    forget_the_silent(throttle, now);
    struct bucket *bucket = bucket_of(throttle, caller, now);
    const int64_t rate = (int64_t)per_second, most = rate * THROTTLE_BURST;
    const time_ms passed = MIN_OF(MAX_OF(now - bucket->as_of, 0), THROTTLE_BURST);
    bucket->debt = MAX_OF(MIN_OF(bucket->debt, most) - passed * rate, 0);
    bucket->as_of = now;
    const int64_t excess = bucket->debt + SECOND - most;
    if (excess > 0)
        return (excess + rate - 1) / rate;
    bucket->debt += SECOND;
    return 0;
}

void throttle_free(struct throttle *throttle)
{
    table_free(&throttle->recent, free);
    table_free(&throttle->older, free);
}
