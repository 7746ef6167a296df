/*
 * The import of users, from the bytes of a file to the request. The functions here that are not
 * static take the place of lmsctl's file, terminal and server.
 */
#include "lmsctl/csv.h"
#include "fuzz.h"
#include "lmsctl/session.h"
#include "lmsctl/terminal.h"

static struct span file;

bool run_read_file(struct run *run UNUSED, const char *path UNUSED, struct buf *out)
{
    buf_add(out, file.data, file.length);
    return true;
}

void terminal_say(const char *format UNUSED, ...)
{
}

void terminal_note(const char *format UNUSED, ...)
{
}

void terminal_progress(const char *format UNUSED, ...)
{
}

bool session_send_json(struct run *run UNUSED, const char *method UNUSED, const char *path UNUSED,
                       json_t *body, struct api_response *response)
{
    assert_int_not_equal(json_dumpb(body, NULL, 0, 0), 0);
    *response = (struct api_response){.code = 200};
    return true;
}

json_t *session_result(struct run *run, const struct api_response *response UNUSED)
{
    return run_keep(run, json_object());
}

bool session_shows_json(struct run *run UNUSED, json_t *answer)
{
    assert_non_null(answer);
    return false;
}

static void assert_survive_quoting(struct strings cells, struct arena *arena)
{
    struct buf row = {0};
    STRINGS_FOR_EACH (cell, cells) {
        buf_add_text(&row, row.length ? ",\"" : "\"");
        for (const char *at = cell; *at; at++)
            buf_add(&row, *at == '"' ? "\"\"" : at, *at == '"' ? 2 : 1);
        buf_add_char(&row, '"');
    }
    struct strings again;
    assert_int_equal(csv_read(&(struct csv){{row.data, row.length}, ','}, &again, arena, NULL),
                     STATUS_OK);
    assert_int_equal(again.count, cells.count);
    for (size_t i = 0; i < cells.count; i++)
        assert_string_equal(again.items[i], cells.items[i]);
    buf_free(&row);
}

FUZZ_TARGET
{
    file = input;
    struct run run = {
        .operands = STRINGS("users.csv"), .input = json_object(), .kept = json_array()};
    bool imported = run_user_import(&run);
    assert_int_equal(run.exit_code, imported ? EXIT_OK : EXIT_USAGE);
    json_decref(run.input);
    json_decref(run.kept);
    arena_free(&run.arena);

    struct csv csv = {span_of(arena_strndup(arena, input.data, input.length)), ','};
    struct strings cells;
    while (csv.rest.length && csv_read(&csv, &cells, arena, NULL) == STATUS_OK)
        assert_survive_quoting(cells, arena);
}
