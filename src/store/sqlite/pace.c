#include "store/sqlite/pace.h"

#include "base/mem.h"

#include <time.h>

/* So that the work still ends when the others leave nothing. */
enum { LONGEST_REST_NS = 2000000 };

static int64_t nanoseconds_of(clockid_t clock)
{
    struct timespec time = {0};
    clock_gettime(clock, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

void pace_rest(struct pace *pace)
{
    const int64_t before = pace->others_ns;
    pace->others_ns =
        nanoseconds_of(CLOCK_PROCESS_CPUTIME_ID) - nanoseconds_of(CLOCK_THREAD_CPUTIME_ID);
    const int64_t worked = pace->others_ns - before;
    if (before && worked > 0)
        nanosleep(&(struct timespec){.tv_nsec = MIN_OF(worked, LONGEST_REST_NS)}, NULL);
}
