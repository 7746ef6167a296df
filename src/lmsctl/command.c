#include "lmsctl/command.h"

#include "base/file.h"
#include "lmsctl/terminal.h"

#include <stdarg.h>
#include <string.h>

enum { MOST_FILE_BYTES = 128 << 20 };

bool run_fail(struct run *run, enum exit_code code, const char *format, ...)
{
    char text[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    terminal_note("lmsctl: %s", text);
    run->exit_code = code;
    return false;
}

bool run_fail_with(struct run *run, enum exit_code code, const struct fault *fault)
{
    return run_fail(run, code, "%s%s%s", fault->field, *fault->field ? ": " : "", fault->text);
}

json_t *run_keep(struct run *run, json_t *json)
{
    json_array_append_new(run->kept, json);
    return json;
}

json_t *run_option(const struct run *run, const char *name)
{
    return json_object_get(run->options, name);
}

bool run_read_file(struct run *run, const char *path, struct buf *out)
{
    struct fault fault = {0};
    const char *source = strcmp(path, "-") == 0 ? "/dev/stdin" : path;
    return file_read(out, source, MOST_FILE_BYTES, &fault) == STATUS_OK ||
           run_fail_with(run, EXIT_USAGE, &fault);
}
