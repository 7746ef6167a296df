/* The APIs of TS 29.549, on the HTTP listeners. */
#include "api/seal/seal.h"
#include "lmsd/part.h"

struct seal_part {
    struct seal *seal;
};

static enum status start(void *self, struct daemon *daemon, const void *settings UNUSED,
                         struct fault *fault UNUSED)
{
    struct seal_part *part = self;
    part->seal = seal_new(DAEMON_FIND(daemon, core), DAEMON_FIND(daemon, api),
                          DAEMON_FIND(daemon, http_client), DAEMON_FIND(daemon, webhooks));
    return STATUS_OK;
}

static void stop(void *self)
{
    seal_free(((struct seal_part *)self)->seal);
}

const struct part part_seal = {
    .name = "seal",
    .size = sizeof(struct seal_part),
    .start = start,
    .stop = stop,
};
