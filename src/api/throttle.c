#include "api/throttle.h"

#include <string.h>

/* A request costs SECOND, so that a rate for each second is also what each millisecond repays. */
struct bucket {
    const char *caller;
    int64_t debt, rate;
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

static void repay(struct bucket *bucket, time_ms now)
{
    const time_ms passed = MIN_OF(MAX_OF(now - bucket->as_of, 0), 2 * THROTTLE_BURST);
    bucket->debt = MAX_OF(bucket->debt - passed * bucket->rate, 0);
    bucket->as_of = now;
}

static time_ms take(struct throttle *throttle, const char *caller, size_t per_second, int64_t cost,
                    time_ms now)
{
    if (!per_second)
        return 0;
    forget_the_silent(throttle, now);
    struct bucket *bucket = bucket_of(throttle, caller, now);
    const int64_t rate = (int64_t)per_second, most = rate * THROTTLE_BURST;
    if (rate != bucket->rate)
        bucket->debt = MIN_OF(bucket->debt, most);
    bucket->rate = rate;
    repay(bucket, now);
    const int64_t excess = bucket->debt + cost - most;
    if (excess > 0)
        return (excess + rate - 1) / rate;
    bucket->debt += cost;
    return 0;
}

time_ms throttle_take(struct throttle *throttle, const char *caller, size_t per_second, time_ms now)
{
    return take(throttle, caller, per_second, SECOND, now);
}

time_ms throttle_check(struct throttle *throttle, const char *caller, size_t per_second,
                       time_ms now)
{
    return take(throttle, caller, per_second, 0, now);
}

/* The debt is capped, so that nobody waits for longer than one burst. */
void throttle_charge(struct throttle *throttle, const char *caller, uint64_t microseconds,
                     time_ms now)
{
    struct bucket *bucket = table_get(&throttle->recent, caller);
    if (!bucket)
        bucket = table_get(&throttle->older, caller);
    if (!bucket)
        return;
    repay(bucket, now);
    bucket->debt += (int64_t)microseconds * SECOND / MICROSECONDS_PER_REQUEST;
    bucket->debt = MIN_OF(bucket->debt, 2 * bucket->rate * THROTTLE_BURST);
}

void throttle_free(struct throttle *throttle)
{
    table_free(&throttle->recent, free);
    table_free(&throttle->older, free);
}
