/* All the commands: finding one, and telling of them. */
#pragma once

#include "lmsctl/command.h"

/* Takes the command's words off the front of `words`. A noun alone stands for its "list". */
const struct command *commands_find(struct strings *words);

/* With a NULL noun, the overview. False if there is no such noun. */
bool commands_print(FILE *out, const char *noun);

void commands_print_help(const struct command *command);
void commands_print_all_help(void);

/* Prints what may follow `words`, one a line. */
void commands_complete(struct strings words);
