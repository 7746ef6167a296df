/* lmsctl: the operator's client of the native API. */
#include "config.h"

#include "lmsctl/commands.h"
#include "lmsctl/flags.h"
#include "lmsctl/session.h"
#include "lmsctl/terminal.h"

static struct strings after(struct strings words, size_t count)
{
    return (struct strings){words.items + count, words.count - count};
}

/* How many arguments are common options that stand before the command. */
static size_t count_leading(struct strings arguments)
{
    size_t count = 0;
    while (count < arguments.count && arguments.items[count][0] == '-')
        count +=
            strings_contain(STRINGS("--url", "--token-file", "--ca-file"), arguments.items[count])
                ? 2
                : 1;
    return MIN_OF(count, arguments.count);
}

static void refuse_command(struct run *run, struct strings words)
{
    run_fail(run, EXIT_USAGE, "unknown command '%s%s%s'; see 'lmsctl --help'", words.items[0],
             words.count > 1 ? " " : "", words.count > 1 ? words.items[1] : "");
    commands_print(stderr, words.items[0]);
}

static void run_command(struct run *run, struct strings leading, struct strings rest)
{
    struct strings arguments = {0};
    STRINGS_FOR_EACH (argument, leading)
        strings_add(&arguments, &run->arena, argument);
    STRINGS_FOR_EACH (argument, rest)
        strings_add(&arguments, &run->arena, argument);
    if (!flags_read(run, arguments) || !session_open(run))
        return;
    run->input = run_keep(run, json_object());
    flags_apply(run, run->input);
    run->command->run(run);
}

static void dispatch(struct run *run, struct strings arguments)
{
    struct strings leading = {arguments.items, count_leading(arguments)};
    struct strings words = after(arguments, leading.count);
    bool wants_help = options_ask_for_help(arguments);
    if (words.count && text_equals(words.items[0], "help")) {
        words = after(words, 1);
        wants_help = true;
    }
    if (words.count == 0) {
        commands_print(wants_help ? stdout : stderr, NULL);
        run->exit_code = wants_help ? EXIT_OK : EXIT_USAGE;
        return;
    }
    if (wants_help && text_equals(words.items[0], "all")) {
        commands_print_all_help();
        return;
    }
    struct strings rest = words;
    run->command = commands_find(&rest);
    if (!run->command)
        refuse_command(run, words);
    else if (!wants_help)
        run_command(run, leading, rest);
    else if (words.count - rest.count == 2 || !commands_print(stdout, words.items[0]))
        commands_print_help(run->command);
}

int main(int argc, char **argv)
{
    struct strings arguments = {(const char *const *)argv + 1, (size_t)argc - 1};
    struct run run = {.options = json_object(), .kept = json_array()};
    terminal_start();
    if (argc > 1 && text_equals(argv[1], "--version"))
        puts("lmsctl " PACKAGE_VERSION);
    else if (argc > 1 && text_equals(argv[1], "--complete"))
        commands_complete(after(arguments, 1));
    else
        dispatch(&run, arguments);
    terminal_end_progress();
    if ((fflush(stdout) != 0 || ferror(stdout)) && run.exit_code != EXIT_BROKEN)
        run_fail(&run, EXIT_BROKEN, "cannot write to standard output");
    api_client_close(run.client);
    json_decref(run.options);
    json_decref(run.kept);
    arena_free(&run.arena);
    return (int)run.exit_code;
}
