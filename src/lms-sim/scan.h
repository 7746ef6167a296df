/* The least that must be read of a SIP message. A full parser would cost as much as the server. */
#pragma once

#include "base/text.h"

/* 100 to 699, or 0 if this is no response. */
unsigned scan_status(struct span message);

/*
 * The length of what comes first in a stream: a whole message, or one byte of a keep-alive. 0 while
 * it is incomplete.
 */
size_t scan_frame(struct span stream);
