/* Answers that go to a file: exports and backups. */
#include "cli/interrupts.h"
#include "lmsctl/session.h"
#include "lmsctl/terminal.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct saving {
    FILE *file;
    size_t bytes;
    int error;
};

static bool take(void *arg, struct span part)
{
    struct saving *saving = arg;
    if (fwrite(part.data, 1, part.length, saving->file) < part.length)
        saving->error = errno;
    saving->bytes += part.length;
    return !saving->error;
}

static bool tick(void *arg)
{
    const struct saving *saving = arg;
    if (saving->bytes)
        terminal_progress("%.1f MB so far", (double)saving->bytes / 1e6);
    else
        terminal_progress("Waiting for the server");
    return !interrupts_came();
}

static bool fetch(struct run *run, const char *target, const char *path, struct saving *saving)
{
    struct fault fault = {0};
    struct api_response response;
    struct api_request request = {.target = target, .sink = &(struct api_sink){take, tick, saving}};
    enum status status = api_client_send(run->client, &request, &response, &fault);
    terminal_end_progress();
    if (interrupts_came())
        return run_fail(run, EXIT_INCOMPLETE, "interrupted");
    if (saving->error)
        return run_fail(run, EXIT_BROKEN, "cannot write %s: %s", path, strerror(saving->error));
    if (status != STATUS_OK)
        return run_fail(run, EXIT_BROKEN, "no whole answer from the server: %s", fault.text);
    return session_check(run, &response);
}

static bool download_to_file(struct run *run, const char *target, const char *path)
{
    char *draft = arena_printf(&run->arena, "%s.partial-XXXXXX", path);
    interrupts_catch();
    int descriptor = mkstemp(draft);
    struct saving saving = {descriptor < 0 ? NULL : fdopen(descriptor, "wb")};
    if (!saving.file)
        return run_fail(run, EXIT_BROKEN, "cannot write %s: %s", path, strerror(errno));
    bool saved = fetch(run, target, path, &saving);
    if (saved && (fflush(saving.file) != 0 || fsync(descriptor) != 0 || rename(draft, path) != 0))
        saved = run_fail(run, EXIT_BROKEN, "cannot write %s: %s", path, strerror(errno));
    fclose(saving.file);
    if (!saved)
        unlink(draft);
    else if (!session_shows_json(run, run_keep(run, json_pack("{sssI}", "file", path, "bytes",
                                                              (json_int_t)saving.bytes))))
        terminal_say("Wrote %zu bytes to %s.", saving.bytes, path);
    return saved;
}

bool download(struct run *run, const char *target, const char *path)
{
    struct stat existing;
    if (stat(path, &existing) == 0 && !S_ISREG(existing.st_mode))
        return run_fail(run, EXIT_USAGE, "%s is not a plain file; - is standard output", path);
    if (strcmp(path, "-") != 0)
        return download_to_file(run, target, path);
    if (isatty(STDOUT_FILENO))
        return run_fail(run, EXIT_USAGE, "this is not for a terminal; name a file, or use a pipe");
    return fetch(run, target, "standard output", &(struct saving){stdout});
}
