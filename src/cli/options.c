#include "cli/options.h"

#include <math.h>
#include <string.h>

static bool read_number(enum option_type type, struct span text, double *number)
{
    if (span_to_real(text, number))
        return type != OPTION_INT || *number == floor(*number);
    time_ms duration = 0;
    if (type != OPTION_SECONDS || !duration_parse(text, &duration))
        return false;
    *number = (double)duration / SECOND;
    return true;
}

static enum status set_value(const struct option_spec *option, const char *text, void *settings,
                             struct fault *fault)
{
    void *member = (char *)settings + option->offset;
    if (option->type == OPTION_TEXT) {
        *(const char **)member = text;
        return STATUS_OK;
    }
    double number = 0;
    if (!read_number(option->type, span_of(text), &number) || number < option->min ||
        number > option->max)
        return fault_set(fault, STATUS_INVALID, NULL,
                         "--%s takes a %snumber from %.15g to %.15g, not '%s'", option->name,
                         option->type == OPTION_INT ? "whole " : "", option->min, option->max,
                         text);
    if (option->type == OPTION_REAL)
        *(double *)member = number;
    else
        *(int64_t *)member = llround(option->type == OPTION_SECONDS ? number * SECOND : number);
    return STATUS_OK;
}

static const struct option_spec *find_option(struct options options, const char *argument)
{
    if (strncmp(argument, "--", 2) != 0)
        return NULL;
    struct span rest = span_of(argument + 2);
    struct span name = span_cut(&rest, '=');
    for (size_t i = 0; i < options.count; i++)
        if (span_equals_nocase(name, options.items[i].name))
            return &options.items[i];
    return NULL;
}

/* Reads the option at *at, and steps past it and its value. */
static enum status take_option(struct options options, struct strings arguments, size_t *at,
                               void *settings, struct fault *fault)
{
    const char *argument = arguments.items[(*at)++];
    const struct option_spec *option = find_option(options, argument);
    if (!option)
        return fault_set(fault, STATUS_INVALID, NULL, "unknown option '%s'; see --help", argument);
    const char *equals = strchr(argument, '=');
    if (option->type == OPTION_FLAG) {
        if (equals)
            return fault_set(fault, STATUS_INVALID, NULL, "--%s takes no value", option->name);
        *(bool *)((char *)settings + option->offset) = true;
        return STATUS_OK;
    }
    if (!equals && *at == arguments.count)
        return fault_set(fault, STATUS_INVALID, NULL, "--%s needs a value", option->name);
    return set_value(option, equals ? equals + 1 : arguments.items[(*at)++], settings, fault);
}

enum status options_parse(struct options options, struct strings arguments, void *settings,
                          struct fault *fault)
{
    enum status status = STATUS_OK;
    for (size_t i = 0; i < options.count && status == STATUS_OK; i++)
        if (options.items[i].preset)
            status = set_value(&options.items[i], options.items[i].preset, settings, fault);
    for (size_t at = 0; at < arguments.count && status == STATUS_OK;)
        status = take_option(options, arguments, &at, settings, fault);
    return status;
}

void options_print(struct options options, FILE *out)
{
    for (size_t i = 0; i < options.count; i++) {
        const struct option_spec *option = &options.items[i];
        char usage[48];
        snprintf(usage, sizeof usage, "--%s %s", option->name,
                 option->value_name ? option->value_name : "");
        fprintf(out, "  %-22s %s", usage, option->help);
        if (option->preset)
            fprintf(out, " (default: %s)", option->preset);
        fputc('\n', out);
    }
}
