/* What a person sees. No text that passes through here can steer the terminal. */
#pragma once

#include "base/buf.h"
#include "base/text.h"

/* Call it first. */
void terminal_start(void);

/* Replaces all that could move the cursor or turn the line around. Returns the width on screen. */
size_t terminal_tame(char *text);

/* One line, on standard output and on standard error. */
void terminal_say(const char *format, ...) PRINTF_LIKE(1);
void terminal_note(const char *format, ...) PRINTF_LIKE(1);

/* A line that the next output replaces. It shows only if standard error is a terminal. */
void terminal_progress(const char *format, ...) PRINTF_LIKE(1);
void terminal_end_progress(void);

/* Asks on standard error, and takes y or yes from standard input. */
bool terminal_confirm(const char *question);
