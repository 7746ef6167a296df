/* The files of web/src, which local.mk compiles in. */
#pragma once

#include <stddef.h>

struct console_file {
    const char *name;
    const char *bytes;
    size_t size;
};

/* The last has no name. */
extern const struct console_file console_files[];
