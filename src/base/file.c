#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { CHUNK = 16384 };

/* Each of these returns 0, or the errno of its failure. */

static int read_all(int fd, struct buf *out, size_t max_bytes)
{
    for (size_t total = 0; total <= max_bytes;) {
        ssize_t got = read(fd, buf_reserve(out, CHUNK), CHUNK);
        if (got == 0)
            return 0;
        if (got < 0 && errno != EINTR)
            return errno;
        if (got > 0) {
            out->length += (size_t)got;
            total += (size_t)got;
        }
    }
    return EFBIG;
}

static int write_all(int fd, struct span rest)
{
    while (rest.length) {
        ssize_t put = write(fd, rest.data, rest.length);
        if (put < 0 && errno != EINTR)
            return errno;
        if (put > 0)
            rest = (struct span){rest.data + put, rest.length - (size_t)put};
    }
    return fsync(fd) == 0 ? 0 : errno;
}

static int sync_directory(const char *path)
{
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return errno;
    int error = fsync(fd) == 0 || errno == EINVAL ? 0 : errno; /* not all file systems can */
    close(fd);
    return error;
}

/* `draft` is a template for mkostemp, and is spoilt. */
static int replace(const char *path, char *draft, struct span contents)
{
    int fd = mkostemp(draft, O_CLOEXEC);
    if (fd < 0)
        return errno;
    int error = write_all(fd, contents);
    close(fd);
    if (!error && rename(draft, path) == 0)
        return sync_directory(dirname(draft));
    error = error ? error : errno;
    unlink(draft);
    return error;
}

enum status file_read(struct buf *out, const char *path, size_t max_bytes, struct fault *fault)
{
    size_t before = out->length;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    int error = fd < 0 ? errno : read_all(fd, out, max_bytes);
    if (fd >= 0)
        close(fd);
    if (!error)
        return STATUS_OK;
    out->length = before;
    if (error == EFBIG)
        return fault_set(fault, STATUS_INVALID, NULL, "%s is longer than %zu bytes", path,
                         max_bytes);
    fault_describe(fault, NULL, "cannot read %s: %s", path, strerror(error));
    return error == ENOENT ? STATUS_NOT_FOUND : STATUS_FAILED;
}

enum status file_write_private(const char *path, struct span contents, struct fault *fault)
{
    struct arena arena = {0};
    int error = replace(path, arena_printf(&arena, "%s.XXXXXX", path), contents);
    arena_free(&arena);
    if (error)
        return fault_set(fault, STATUS_FAILED, NULL, "cannot write %s: %s", path, strerror(error));
    return STATUS_OK;
}
