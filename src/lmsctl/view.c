#include "lmsctl/view.h"

#include "cli/json_path.h"
#include "core/units/report_date.h"
#include "lmsctl/terminal.h"

#include <string.h>

enum { GAP = 2, FEW = 3, REAL_DIGITS = 15 };

static void add_item(struct buf *out, size_t start, const char *prefix, const char *text)
{
    buf_printf(out, "%s%s%s", out->length > start ? ", " : "", prefix, text);
}

void cell_plain(struct buf *out, json_t *value, time_ms now)
{
    const char *name, *separator = "";
    json_t *part;
    size_t i;
    if (json_is_string(value))
        buf_add_text(out, json_string_value(value));
    else if (json_is_number(value))
        buf_add_real(out, json_number_value(value), 7);
    else if (json_is_boolean(value))
        buf_add_text(out, json_is_true(value) ? "yes" : "no");
    json_array_foreach (value, i, part) {
        buf_add_text(out, i ? ", " : "");
        cell_plain(out, part, now);
    }
    json_object_foreach (value, name, part) {
        buf_printf(out, "%s%s=", separator, name);
        cell_plain(out, part, now);
        separator = " ";
    }
}

void cell_time(struct buf *out, json_t *value, time_ms now UNUSED)
{
    buf_printf(out, "%.19sZ", json_text_at(value, ""));
}

void view_add_duration(struct buf *out, time_ms duration)
{
    long long seconds = MAX_OF(duration, 0) / SECOND, minutes = seconds / 60, hours = minutes / 60;
    if (seconds < 120)
        buf_printf(out, "%llds", seconds);
    else if (minutes < 60)
        buf_printf(out, "%lldm", minutes);
    else if (hours < 48)
        buf_printf(out, "%lldh%02lldm", hours, minutes % 60);
    else
        buf_printf(out, "%lldd", hours / 24);
}

void cell_seconds(struct buf *out, json_t *value, time_ms now)
{
    cell_plain(out, value, now);
    buf_add_char(out, 's');
}

void cell_metres(struct buf *out, json_t *value, time_ms now UNUSED)
{
    buf_printf(out, "%.0f m", json_number_value(value));
}

void cell_first(struct buf *out, json_t *value, time_ms now UNUSED)
{
    buf_add_text(out, json_text_at(json_array_get(value, 0), ""));
}

static void add_texts(struct buf *out, size_t start, const char *prefix, json_t *texts, size_t most)
{
    size_t count = json_array_size(texts);
    for (size_t i = 0; i < MIN_OF(count, most); i++)
        add_item(out, start, prefix, json_text_at(json_array_get(texts, i), ""));
    if (count > most)
        buf_printf(out, " and %zu more", count - most);
}

void cell_few(struct buf *out, json_t *value, time_ms now UNUSED)
{
    add_texts(out, out->length, "", value, FEW);
}

static void add_targets(struct buf *out, json_t *value, size_t most)
{
    size_t start = out->length;
    if (json_is_true(json_at(value, "all")))
        add_item(out, start, "", "all");
    add_texts(out, start, "group:", json_at(value, "groups"), most);
    add_texts(out, start, "alias:", json_at(value, "aliases"), most);
    add_texts(out, start, "", json_at(value, "ids"), most);
}

void cell_targets(struct buf *out, json_t *value, time_ms now UNUSED)
{
    add_targets(out, value, FEW);
}

void cell_every_target(struct buf *out, json_t *value, time_ms now UNUSED)
{
    add_targets(out, value, SIZE_MAX);
}

void cell_position(struct buf *out, json_t *value, time_ms now UNUSED)
{
    if (json_at(value, "position"))
        buf_printf(out, "%.5f,%.5f", json_number_value(json_at(value, "position.lat")),
                   json_number_value(json_at(value, "position.lon")));
    else
        buf_add_text(out, "none");
}

/* A radio's wrong clock must make its position look neither fresh nor stale. */
void cell_age(struct buf *out, json_t *value, time_ms now)
{
    json_t *dated = json_at(value, "position") ? json_at(value, "position") : value;
    struct report_date date = {.clock_behind = json_is_true(json_at(dated, "clockBehind"))};
    if (time_parse(span_of(json_text_at(dated, "measuredAt")), &date.measured_at) &&
        (time_parse(span_of(json_text_at(dated, "receivedAt")), &date.received_at) ||
         time_parse(span_of(json_text_at(value, "receivedAt")), &date.received_at)))
        view_add_duration(out, now - date_time(date));
}

void cell_unstored(struct buf *out, json_t *stored, time_ms now UNUSED)
{
    if (json_is_false(stored))
        buf_add_text(out, "NOT STORED");
}

void cell_remarks(struct buf *out, json_t *value, time_ms now UNUSED)
{
    size_t start = out->length;
    if (json_is_true(json_at(value, "emergency")))
        add_item(out, start, "", "EMERGENCY");
    if (json_is_true(json_at(value, "uploaded")))
        add_item(out, start, "", "uploaded");
    add_texts(out, start, "", json_at(value, "flags"), FEW);
}

void cell_motion(struct buf *out, json_t *value, time_ms now UNUSED)
{
    json_t *speed = json_at(value, "position.speed"), *bearing = json_at(value, "position.bearing");
    if (speed)
        buf_printf(out, "%.0f km/h%s", json_number_value(speed) * 3.6, bearing ? " " : "");
    if (bearing)
        buf_printf(out, "%.0f°", json_number_value(bearing));
}

/* A device that goes by its user's ID adds nothing to the row. */
void cell_device(struct buf *out, json_t *value, time_ms now UNUSED)
{
    const char *device = json_text_at(value, "ue");
    json_t *user =
        json_at(value, "ids") ? json_array_get(json_at(value, "ids"), 0) : json_at(value, "id");
    if (!text_equals(device, json_text_at(user, "")))
        buf_add_text(out, device);
}

struct cell {
    const char *text;
    size_t width;
};

static struct cell make_cell(json_t *row, const struct column *column, time_ms now,
                             struct arena *arena)
{
    struct buf out = {0};
    json_t *value = json_at(row, column->path);
    if (value)
        (column->write ? column->write : cell_plain)(&out, value, now);
    char *text = arena_strdup(arena, buf_text(&out));
    buf_free(&out);
    return (struct cell){text, terminal_tame(text)};
}

/* A width of 0 hides the column. */
static void print_cells(const struct cell *cells, const size_t *widths, size_t count)
{
    size_t owed = 0;
    terminal_end_progress();
    for (size_t i = 0; i < count; i++) {
        if (*cells[i].text && widths[i]) {
            printf("%*s%s", (int)owed, "", cells[i].text);
            owed = 0;
        }
        if (widths[i])
            owed += widths[i] - cells[i].width + GAP;
    }
    putchar('\n');
}

static size_t count_columns(const struct column *columns)
{
    size_t count = 0;
    while (columns[count].heading)
        count++;
    return count;
}

void view_table(json_t *rows, const struct column *columns, time_ms now)
{
    struct arena arena = {0};
    size_t count = count_columns(columns), lines = json_array_size(rows) + 1;
    struct cell *cells = arena_alloc(&arena, lines * count * sizeof *cells);
    size_t *widths = arena_alloc(&arena, count * sizeof *widths);
    for (size_t i = 0; i < count; i++) {
        cells[i] = (struct cell){columns[i].heading, strlen(columns[i].heading)};
        for (size_t line = 1; line < lines; line++) {
            struct cell cell = make_cell(json_array_get(rows, line - 1), &columns[i], now, &arena);
            cells[line * count + i] = cell;
            if (*cell.text)
                widths[i] = MAX_OF(widths[i], MAX_OF(cell.width, cells[i].width));
        }
    }
    for (size_t line = 0; lines > 1 && line < lines; line++)
        print_cells(&cells[line * count], widths, count);
    arena_free(&arena);
}

void view_line(json_t *row, const struct column *columns, time_ms now)
{
    struct arena arena = {0};
    size_t count = count_columns(columns);
    struct cell *cells = arena_alloc(&arena, count * sizeof *cells);
    size_t *widths = arena_alloc(&arena, count * sizeof *widths);
    for (size_t i = 0; i < count; i++) {
        cells[i] = make_cell(row, &columns[i], now, &arena);
        widths[i] = cells[i].width;
    }
    print_cells(cells, widths, count);
    arena_free(&arena);
}

/* These targets are shown even when empty, since their absence means something else. */
static bool names_nobody(const char *member, json_t *value)
{
    return json_object_size(value) == 0 &&
           strings_contain(STRINGS("acknowledge", "sharesWith", "sharedWith", "editors"), member);
}

/* Adds [name, value] for each line: objects are taken apart, and lists get a line an item. */
static void flatten(json_t *lines, const char *prefix, json_t *object, struct arena *arena)
{
    const char *member;
    json_t *value, *item;
    size_t i;
    json_object_foreach (object, member, value) {
        const char *name = arena_printf(arena, "%s%s", prefix, member);
        if (names_nobody(member, value))
            json_array_append_new(lines, json_pack("{ssss}", "name", name, "value", "none"));
        else if (json_object_size(value))
            flatten(lines, arena_printf(arena, "%s.", name), value, arena);
        else if (!json_is_array(value) || json_is_number(json_array_get(value, 0)))
            json_array_append_new(lines, json_pack("{sssO}", "name", name, "value", value));
        else
            json_array_foreach (value, i, item)
                json_array_append_new(lines,
                                      json_pack("{sssO}", "name", i ? "" : name, "value", item));
    }
}

void view_record(json_t *object)
{
    static const struct column name = {"", "name"}, value = {"", "value"};
    struct arena arena = {0};
    json_t *lines = json_array(), *line;
    size_t widths[2] = {0}, i;
    flatten(lines, "", object, &arena);
    json_array_foreach (lines, i, line)
        widths[0] = MAX_OF(widths[0], strlen(json_text_at(line, "name")));
    json_array_foreach (lines, i, line) {
        struct cell cells[] = {make_cell(line, &name, 0, &arena),
                               make_cell(line, &value, 0, &arena)};
        widths[1] = cells[1].width;
        print_cells(cells, widths, COUNT_OF(cells));
    }
    json_decref(lines);
    arena_free(&arena);
}

void view_json(json_t *json)
{
    terminal_end_progress();
    json_dumpf(json, stdout, JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(REAL_DIGITS));
    putchar('\n');
}
