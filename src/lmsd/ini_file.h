/* A configuration file as a list of its lines, before any meaning is given to them. */
#pragma once

#include "base/status.h"
#include "base/text.h"

/* A section's heading, or a key within it. */
struct ini_entry {
    unsigned line;
    const char *section; /* "subscriber" in [Subscriber North], in lower case */
    const char *label;   /* "North", or NULL */
    const char *name;    /* in lower case; NULL for the heading */
    const char *value;
};

struct ini_entries {
    const struct ini_entry *items;
    size_t count;
};

struct ini_fault {
    unsigned line; /* 0 if no one line is to blame */
    struct fault cause;
};

/* Describes the fault and yields STATUS_INVALID. */
#define ini_refuse(fault, at, ...) \
    ((fault)->line = (at), fault_set(&(fault)->cause, STATUS_INVALID, NULL, __VA_ARGS__))

/* Takes UTF-8 or UTF-16, with any line ends. The entries are in `arena`, in the file's order. */
enum status ini_file_read(struct ini_entries *entries, const char *path, struct arena *arena,
                          struct ini_fault *fault);
