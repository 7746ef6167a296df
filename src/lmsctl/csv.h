/* Reads CSV (RFC 4180) in UTF-8, with any separator and any kind of line end. */
#pragma once

#include "base/status.h"
#include "base/text.h"

struct csv {
    struct span rest; /* holds no NUL */
    char separator;
    size_t row; /* of the last record read, as a spreadsheet counts: from 1, blank rows too */
};

/* Reads the next record into trimmed cells. There must be some text left. */
enum status csv_read(struct csv *csv, struct strings *cells, struct arena *arena,
                     struct fault *fault);
