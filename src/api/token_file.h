/* A file that holds one token. */
#pragma once

#include "base/status.h"
#include "base/text.h"

/* If there is no such file, first makes one with a random token, which only its owner can read. */
enum status token_file_load(struct span *token, const char *path, struct arena *arena,
                            struct fault *fault);
