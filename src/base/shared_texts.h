/* Texts that many units have in common, each held once and counted. A zeroed set is ready. */
#pragma once

#include "base/table.h"

struct shared_texts {
    struct table table;
};

/* Points *slot at the shared copy of `text`, and lets go of what it held. Either may be NULL. */
void shared_texts_assign(struct shared_texts *texts, const char **slot, const char *text);
void shared_texts_free(struct shared_texts *texts);
