/* lms-sim: simulated radios, and the load generator. */
#include "config.h"

#include "lms-sim/command.h"

#include <stdio.h>
#include <string.h>

static const struct command *const commands[] = {&load_command, &verify_command, &fleet_command,
                                                 &sink_command, &gateway_command};

static void print_overview(FILE *out)
{
    fputs("Usage: lms-sim COMMAND [OPTIONS]\n\nSimulates radios that report to lmsd.\n\n", out);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(out, "  %-8s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\n'lms-sim COMMAND --help' gives the options, and examples.\n", out);
}

static void print_help(const struct command *command)
{
    printf("Usage: lms-sim %s [OPTIONS]\n\n%s.\n\n", command->name, command->summary);
    options_print(command->options, stdout);
    printf("\n%s", command->details);
}

static enum exit_code run_command(const struct command *command, struct strings arguments)
{
    if (options_ask_for_help(arguments)) {
        print_help(command);
        return EXIT_OK;
    }
    struct fault fault = {0};
    void *settings = mem_alloc(command->settings_size);
    enum exit_code code = options_parse(command->options, arguments, settings, &fault) == STATUS_OK
                              ? command->run(settings)
                              : command_fail(STATUS_INVALID, &fault);
    free(settings);
    return code;
}

static enum exit_code dispatch(const char *name, struct strings arguments)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(name, commands[i]->name) == 0)
            return run_command(commands[i], arguments);
    if (options_ask_for_help(STRINGS(name))) {
        print_overview(stdout);
        return EXIT_OK;
    }
    if (strcmp(name, "--version") == 0) {
        puts("lms-sim " PACKAGE_VERSION);
        return EXIT_OK;
    }
    fprintf(stderr, "lms-sim: unknown command '%s'; see 'lms-sim --help'\n", name);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    enum exit_code code =
        dispatch(argv[1], (struct strings){(const char *const *)argv + 2, (size_t)argc - 2});
    return command_finish(code, stdout);
}
