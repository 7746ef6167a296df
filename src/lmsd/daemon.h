/* The life of the process: it starts the parts, runs the loop, and obeys signals. */
#pragma once

#include "lmsd/settings.h"

/* Returns when the daemon has been told to stop and has drained, or has failed to start. */
enum status daemon_run(struct parts parts, struct settings *settings,
                       const struct daemon_options *options);
