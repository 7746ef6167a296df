/* Stores what an MCUELocation holds, whether it was published or came as an answer. */
#pragma once

#include "api/mcloc/ue_location.h"

struct mcloc_intake;

struct mcloc_intake *mcloc_intake_new(struct core *core);

/* Core must be idle. Safe on NULL. */
void mcloc_intake_free(struct mcloc_intake *intake);

/* Like an operation of core. The message must last as long as the call. */
enum status mcloc_intake_submit(struct mcloc_intake *intake, struct call *call,
                                const struct ue_location *message);
