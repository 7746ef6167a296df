/* Small files, whole. These block, and each fault names the path and the cause. */
#pragma once

#include "base/buf.h"
#include "base/status.h"
#include "base/text.h"

/*
 * Appends the file to `out`, or on failure nothing. STATUS_NOT_FOUND if there is no such file, and
 * STATUS_INVALID if it is longer than `max_bytes`.
 */
enum status file_read(struct buf *out, const char *path, size_t max_bytes, struct fault *fault);

/* Creates or replaces the file, with mode 0600. After a crash it is the old one or the new one. */
enum status file_write_private(const char *path, struct span contents, struct fault *fault);
