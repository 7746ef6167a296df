#include "lmsd/ini_file.h"

#include "base/charset.h"
#include "base/file.h"
#include "config.h"

#include <ctype.h>
#include <ini.h>
#include <string.h>

enum { MAX_FILE_BYTES = 4 << 20, MAX_LINE_BYTES = 256 << 10 };

/*
 * inih splits keys from values and comments. We feed it the lines, to count them, and follow the
 * headings ourselves, because it cuts long ones short and keeps empty sections to itself.
 */
struct reader {
    struct arena *arena;
    struct span rest;
    struct ini_entry place; /* the line, and the section that it is in */
    struct ini_entries entries;
    enum status status;
    struct ini_fault *fault;
};

static const char *lower_case(struct arena *arena, struct span text)
{
    char *copy = arena_strndup(arena, text.data, text.length);
    for (char *c = copy; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return copy;
}

static void add_entry(struct reader *reader, const char *name, const char *value)
{
    struct ini_entry *items =
        arena_extend(reader->arena, reader->entries.items, reader->entries.count, sizeof *items);
    items[reader->entries.count] = reader->place;
    items[reader->entries.count].name = name;
    items[reader->entries.count].value = value;
    reader->entries = (struct ini_entries){items, reader->entries.count + 1};
}

static bool is_comment(struct span text)
{
    return !text.length || text.data[0] == ';' || text.data[0] == '#';
}

static enum status take_heading(struct reader *reader, struct span line)
{
    bool closed = memchr(line.data, ']', line.length);
    span_cut(&line, '[');
    struct span inside = span_trim(span_cut(&line, ']'));
    if (!closed || !inside.length || !is_comment(span_trim(line)))
        return ini_refuse(reader->fault, reader->place.line,
                          "a heading must be [section], on a line of its own");
    const char *text = arena_strndup(reader->arena, inside.data, inside.length);
    size_t word = strcspn(text, " \t");
    reader->place.section = lower_case(reader->arena, (struct span){text, word});
    reader->place.label = text[word] ? span_trim(span_of(text + word)).data : NULL;
    add_entry(reader, NULL, NULL);
    return STATUS_OK;
}

static struct span cut_line(struct span *rest)
{
    size_t length = 0;
    while (length < rest->length && rest->data[length] != '\n' && rest->data[length] != '\r')
        length++;
    struct span line = {rest->data, length};
    bool crlf = length + 2 <= rest->length && memcmp(rest->data + length, "\r\n", 2) == 0;
    size_t taken = MIN_OF(length + 1 + crlf, rest->length);
    *rest = (struct span){rest->data + taken, rest->length - taken};
    return line;
}

static enum status validate_line(const struct reader *reader, struct span line, size_t room)
{
    if (line.length >= room)
        return ini_refuse(reader->fault, reader->place.line, "the line is longer than %zu bytes",
                          room - 1);
    if (memchr(line.data, 0, line.length) || !text_is_utf8(line.data, line.length))
        return ini_refuse(reader->fault, reader->place.line,
                          "the line is not UTF-8 text; save the file as UTF-8");
    return STATUS_OK;
}

/* Lines lose their indentation, which inih would take for a continuation. */
static char *give_line(char *out, int room, void *arg)
{
    struct reader *reader = arg;
    if (!reader->rest.length || reader->status != STATUS_OK)
        return NULL;
    struct span line = span_trim(cut_line(&reader->rest));
    reader->place.line++;
    out[0] = '\0';
    if (is_comment(line))
        return out;
    reader->status = validate_line(reader, line, (size_t)room);
    if (reader->status == STATUS_OK && line.data[0] == '[')
        reader->status = take_heading(reader, line);
    else if (reader->status == STATUS_OK)
        *(char *)mempcpy(out, line.data, line.length) = '\0';
    return out;
}

static int take_key(void *arg, const char *section UNUSED, const char *name, const char *value)
{
    struct reader *reader = arg;
    if (reader->place.section)
        add_entry(reader, lower_case(reader->arena, span_of(name)),
                  arena_strdup(reader->arena, value));
    else
        reader->status = ini_refuse(reader->fault, reader->place.line,
                                    "\"%s\" comes before any [section]", name);
    return 1;
}

static enum status parse(struct reader *reader)
{
#if HAVE_DECL_INI_MAX_LINE /* Debian's inih is set up at run time; others keep their defaults */
    static char comment_prefixes[] = ";#";
    ini_inline_comment_prefixes = comment_prefixes;
    ini_max_line = MAX_LINE_BYTES;
#endif
    int bad_line = ini_parse_stream(give_line, reader, take_key, reader);
    if (bad_line)
        return ini_refuse(reader->fault, MAX_OF(bad_line, 0), "expected key = value, or [section]");
    return reader->status;
}

enum status ini_file_read(struct ini_entries *entries, const char *path, struct arena *arena,
                          struct ini_fault *fault)
{
    struct reader reader = {.arena = arena, .fault = fault};
    struct buf bytes = {0};
    fault->line = 0;
    enum status status = file_read(&bytes, path, MAX_FILE_BYTES, &fault->cause);
    reader.rest = (struct span){bytes.data, bytes.length};
    if (status == STATUS_OK)
        status = charset_to_utf8(&reader.rest, NULL, arena, &fault->cause);
    if (status == STATUS_OK)
        status = parse(&reader);
    buf_free(&bytes);
    *entries = reader.entries;
    return status;
}
