#include "lmsctl/terminal.h"

#include "base/clock.h"

#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

#define PROGRESS_INTERVAL (SECOND / 10)

static time_ms progress_shown_at; /* 0 while there is none on the screen */

void terminal_start(void)
{
    setlocale(LC_CTYPE, "C.UTF-8"); /* what we print is UTF-8, whatever the environment says */
}

/* The separators of lines and paragraphs, and the overrides and isolates of direction. */
static bool steers_text(wchar_t character)
{
    return (character >= 0x2028 && character <= 0x202e) ||
           (character >= 0x2066 && character <= 0x2069);
}

size_t terminal_tame(char *text)
{
    text_make_printable(text);
    size_t width = 0, rest = strlen(text);
    char *out = text;
    for (const char *in = text; rest;) {
        wchar_t character = L'?';
        size_t length = mbrtowc(&character, in, rest, &(mbstate_t){0});
        length = length > rest ? 1 : length;
        if (steers_text(character))
            *out++ = '?';
        else
            out = (char *)memmove(out, in, length) + length;
        width += steers_text(character) || wcwidth(character) < 0 ? 1 : (size_t)wcwidth(character);
        in += length;
        rest -= length;
    }
    *out = '\0';
    return width;
}

__attribute__((format(printf, 2, 0))) static void print_tamed(FILE *out, const char *format,
                                                              va_list args)
{
    char *text;
    if (vasprintf(&text, format, args) < 0)
        abort(); /* out of memory: see base/mem.h */
    terminal_end_progress();
    terminal_tame(text);
    fputs(text, out);
    free(text);
}

void terminal_say(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_tamed(stdout, format, args);
    va_end(args);
    putchar('\n');
}

void terminal_note(const char *format, ...)
{
    va_list args;
    fflush(stdout);
    va_start(args, format);
    print_tamed(stderr, format, args);
    va_end(args);
    fputc('\n', stderr);
}

void terminal_progress(const char *format, ...)
{
    if (clock_now() - progress_shown_at < PROGRESS_INTERVAL || !isatty(STDERR_FILENO))
        return;
    va_list args;
    va_start(args, format);
    print_tamed(stderr, format, args);
    va_end(args);
    progress_shown_at = clock_now();
}

void terminal_end_progress(void)
{
    if (progress_shown_at)
        fputs("\r\033[K", stderr);
    progress_shown_at = 0;
}

bool terminal_confirm(const char *question)
{
    char *text = mem_strdup(question), answer[16];
    terminal_tame(text);
    fprintf(stderr, "%s [y/N] ", text);
    free(text);
    if (!fgets(answer, sizeof answer, stdin))
        return false;
    struct span word = span_trim(span_of(answer));
    return span_equals_nocase(word, "y") || span_equals_nocase(word, "yes");
}
