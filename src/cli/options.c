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
    bool is_number = read_number(option->type, span_of(text), &number);
    if (!is_number && option->type == OPTION_SECONDS)
        return fault_set(fault, STATUS_INVALID, NULL,
                         "--%s takes a number of seconds, or a time such as 15m or 8h, not '%s'",
                         option->name, text);
    if (!is_number || number < option->min || number > option->max)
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
                               void *settings, struct option_extras *extras, struct fault *fault)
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
    const char *value = equals ? equals + 1 : arguments.items[(*at)++];
    if (option->type != OPTION_TEXTS || !extras)
        return set_value(option, value, settings, fault);
    strings_add((void *)((char *)settings + option->offset), extras->arena, value);
    return STATUS_OK;
}

/* A lone dash and a negative number do not. */
static bool looks_like_option(const char *argument)
{
    return argument[0] == '-' && argument[1] && !strchr("0123456789.", argument[1]);
}

enum status options_parse_extras(struct options options, struct strings arguments, void *settings,
                                 struct option_extras *extras, struct fault *fault)
{
    enum status status = STATUS_OK;
    for (size_t i = 0; i < options.count && status == STATUS_OK; i++)
        if (options.items[i].preset)
            status = set_value(&options.items[i], options.items[i].preset, settings, fault);
    bool options_ended = false;
    for (size_t at = 0; at < arguments.count && status == STATUS_OK;) {
        const char *argument = arguments.items[at];
        if (!extras ||
            (!options_ended && looks_like_option(argument) && strcmp(argument, "--") != 0)) {
            status = take_option(options, arguments, &at, settings, extras, fault);
            continue;
        }
        if (!options_ended && strcmp(argument, "--") == 0)
            options_ended = true;
        else
            strings_add(&extras->operands, extras->arena, argument);
        at++;
    }
    return status;
}

enum status options_parse(struct options options, struct strings arguments, void *settings,
                          struct fault *fault)
{
    return options_parse_extras(options, arguments, settings, NULL, fault);
}

bool options_ask_for_help(struct strings arguments)
{
    for (size_t i = 0; i < arguments.count && strcmp(arguments.items[i], "--") != 0; i++)
        if (strings_contain(STRINGS("--help", "-h"), arguments.items[i]))
            return true;
    return false;
}

void options_print(struct options options, FILE *out)
{
    for (size_t i = 0; i < options.count; i++) {
        const struct option_spec *option = &options.items[i];
        char usage[48];
        snprintf(usage, sizeof usage, "--%s %s", option->name,
                 option->value_name ? option->value_name : "");
        fprintf(out, "  %-24s %s", usage, option->help);
        if (option->preset)
            fprintf(out, " (default: %s)", option->preset);
        fputc('\n', out);
    }
}
