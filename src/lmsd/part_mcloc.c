/* The APIs of TS 24.283, on the HTTP listeners. */
#include "api/mcloc/mcloc.h"
#include "lmsd/part.h"

struct mcloc_part {
    struct mcloc *mcloc;
};

static enum status start(void *self, struct daemon *daemon, const void *settings UNUSED,
                         struct fault *fault UNUSED)
{
    struct mcloc_part *part = self;
    part->mcloc = mcloc_new(DAEMON_FIND(daemon, core), DAEMON_FIND(daemon, api),
                            DAEMON_FIND(daemon, http_client), DAEMON_FIND(daemon, webhooks));
    return STATUS_OK;
}

static bool is_idle(const void *self)
{
    return mcloc_is_idle(((const struct mcloc_part *)self)->mcloc);
}

static void stop(void *self)
{
    mcloc_free(((struct mcloc_part *)self)->mcloc);
}

const struct part part_mcloc = {
    .name = "mcloc",
    .size = sizeof(struct mcloc_part),
    .start = start,
    .is_idle = is_idle,
    .stop = stop,
};
