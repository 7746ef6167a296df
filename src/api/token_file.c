#include "api/token_file.h"

#include "base/charset.h"
#include "base/log.h"
#include "base/random.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NEW_TOKEN_DIGITS = 64, WEAK_TOKEN_LENGTH = 16, LARGEST_FILE = 4096 };

/* Written under another name first, so that a crash cannot leave an empty file behind. */
static enum status create(const char *path, struct arena *arena, struct fault *fault)
{
    char line[NEW_TOKEN_DIGITS + 1], *draft = arena_printf(arena, "%s.XXXXXX", path);
    random_hex(line, sizeof line);
    line[NEW_TOKEN_DIGITS] = '\n';
    int fd = mkostemp(draft, O_CLOEXEC);
    bool made = fd >= 0 && write(fd, line, sizeof line) == (ssize_t)sizeof line && fsync(fd) == 0 &&
                rename(draft, path) == 0;
    int cause = errno;
    if (fd >= 0)
        close(fd);
    if (made) {
        log_info("wrote a new token to %s", path);
        return STATUS_OK;
    }
    if (fd >= 0)
        unlink(draft);
    return fault_set(fault, STATUS_FAILED, NULL, "cannot create %s: %s", path, strerror(cause));
}

static enum status read_file(struct span *text, const char *path, struct arena *arena,
                             struct fault *fault)
{
    char *bytes = arena_alloc(arena, LARGEST_FILE);
    struct stat file;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = fd >= 0 && fstat(fd, &file) == 0 ? read(fd, bytes, LARGEST_FILE) : -1;
    int cause = errno;
    if (fd >= 0)
        close(fd);
    if (size < 0)
        return fault_set(fault, STATUS_FAILED, NULL, "cannot read %s: %s", path, strerror(cause));
    if (size == LARGEST_FILE)
        return fault_set(fault, STATUS_INVALID, NULL, "%s is too large to be a token", path);
    if (file.st_mode & S_IRWXO)
        log_warning("%s is open to all users: chmod 600 it", path);
    *text = (struct span){bytes, (size_t)size};
    return STATUS_OK;
}

static bool is_one_word(struct span text)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.data[i] <= ' ' || text.data[i] > '~' || text.data[i] == ',')
            return false;
    }
    return text.length > 0;
}

enum status token_file_load(struct span *token, const char *path, struct arena *arena,
                            struct fault *fault)
{
    bool missing = access(path, F_OK) != 0 && errno == ENOENT;
    enum status status = missing ? create(path, arena, fault) : STATUS_OK;
    if (status == STATUS_OK)
        status = read_file(token, path, arena, fault);
    if (status != STATUS_OK)
        return status;
    status = charset_to_utf8(token, NULL, arena, NULL);
    *token = span_trim(*token);
    if (status != STATUS_OK || !is_one_word(*token))
        return fault_set(fault, STATUS_INVALID, NULL,
                         "%s must hold one token, in ASCII and without spaces or commas; remove "
                         "the file to have one made",
                         path);
    if (token->length < WEAK_TOKEN_LENGTH)
        log_warning("the token in %s is short enough to be guessed", path);
    return STATUS_OK;
}
