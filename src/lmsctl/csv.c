#include "lmsctl/csv.h"

#include "base/buf.h"

#include <string.h>

static bool take(struct csv *csv, char wanted)
{
    if (csv->rest.length == 0 || *csv->rest.data != wanted)
        return false;
    csv->rest = (struct span){csv->rest.data + 1, csv->rest.length - 1};
    return true;
}

static void move_one(struct csv *csv, struct buf *cell)
{
    buf_add_char(cell, *csv->rest.data);
    take(csv, *csv->rest.data);
}

static bool at_end_of_cell(const struct csv *csv)
{
    return csv->rest.length == 0 || *csv->rest.data == csv->separator || *csv->rest.data == '\r' ||
           *csv->rest.data == '\n';
}

/* Text after the closing quote would mean that a stray quote has swallowed the rows between. */
static bool read_quoted(struct csv *csv, struct buf *cell)
{
    while (csv->rest.length) {
        if (!take(csv, '"')) {
            move_one(csv, cell);
        } else if (take(csv, '"')) {
            buf_add_char(cell, '"');
        } else {
            while (take(csv, ' '))
                continue;
            return at_end_of_cell(csv);
        }
    }
    return false;
}

static bool read_cell(struct csv *csv, struct buf *cell)
{
    while (take(csv, ' '))
        continue;
    if (take(csv, '"'))
        return read_quoted(csv, cell);
    while (!at_end_of_cell(csv))
        move_one(csv, cell);
    return true;
}

/* Text pasted from a web page brings no-break spaces, which nobody would type in a search. */
static const char *canonicalise_cell(struct buf *cell, struct arena *arena)
{
    size_t length = 0;
    const char *text = buf_text(cell);
    for (size_t i = 0; i < cell->length; i++) {
        if (text[i] == '\xC2' && text[i + 1] == '\xA0')
            cell->data[++i] = ' ';
        cell->data[length++] = text[i];
    }
    struct span trimmed = span_trim((struct span){text, length});
    return arena_strndup(arena, trimmed.data, trimmed.length);
}

enum status csv_read(struct csv *csv, struct strings *cells, struct arena *arena,
                     struct fault *fault)
{
    struct buf cell = {0};
    bool whole;
    *cells = (struct strings){0};
    csv->row++;
    do {
        cell.length = 0;
        whole = read_cell(csv, &cell);
        strings_add(cells, arena, canonicalise_cell(&cell, arena));
    } while (whole && take(csv, csv->separator));
    buf_free(&cell);
    if (!whole)
        return fault_set(fault, STATUS_INVALID, NULL,
                         "cell %zu begins with a quote, and does not end with one", cells->count);
    take(csv, '\r');
    take(csv, '\n');
    return STATUS_OK;
}
