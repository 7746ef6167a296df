/* Command-line options, declared as a table that both fills a struct and prints the help. */
#pragma once

#include "base/clock.h"
#include "base/status.h"

#include <stdio.h>

enum option_type {
    OPTION_FLAG,    /* bool */
    OPTION_TEXT,    /* const char *, which points into the arguments */
    OPTION_TEXTS,   /* struct strings, of an option that may be repeated; needs `extras` */
    OPTION_INT,     /* int64_t */
    OPTION_REAL,    /* double */
    OPTION_SECONDS, /* time_ms, written as seconds or with a unit: 1.5, 500ms, 2m */
};

struct option_spec {
    const char *name; /* without the dashes */
    size_t offset;
    enum option_type type;
    const char *value_name; /* NULL for a flag */
    const char *help;
    const char *preset; /* the default, as it would be typed; without one the member stays zero */
    double min, max;    /* of a number */
};

struct options {
    const struct option_spec *items;
    size_t count;
};

#define OPTION(owner, member, option_name, option_type) \
    .name = (option_name), .offset = offsetof(owner, member), .type = (option_type)

/* Fills the zeroed `settings` from "--name value", "--name=value" and "--flag". */
enum status options_parse(struct options options, struct strings arguments, void *settings,
                          struct fault *fault);

/* What a command line holds besides, for a command that takes it. */
struct option_extras {
    struct arena *arena;
    struct strings operands; /* all that is no option, and all after "--" */
};

/* As options_parse. Members whose option is not given keep their values. */
enum status options_parse_extras(struct options options, struct strings arguments, void *settings,
                                 struct option_extras *extras, struct fault *fault);

/* Whether --help or -h stands anywhere before "--". */
bool options_ask_for_help(struct strings arguments);

void options_print(struct options options, FILE *out);
