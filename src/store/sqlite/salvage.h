/* Makes a sound database from what can still be read of a damaged one. */
#pragma once

#include "base/buf.h"
#include "base/status.h"

/*
 * Copies the readable entries, records and audit trail of `source` to the new file `target`, and
 * builds the log's index anew. It does not write to `source`, which no lmsd may be using. `report`
 * gets lines that say what was saved and what was lost. After a failure there is no `target`.
 */
enum status salvage_database(const char *source, const char *target, struct buf *report,
                             struct fault *fault);
