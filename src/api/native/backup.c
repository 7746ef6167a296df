/* The copy is made beside the database, loses its name at once, and is sent from there. */
#include "core/admin/backup.h"

#include "api/native/native.h"
#include "core/id.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { CHUNK_BYTES = 256 << 10 };

struct download {
    struct http_request *request;
    const char *path;
    int file;
    char chunk[CHUNK_BYTES];
};

static void finish(struct download *download, bool complete)
{
    close(download->file);
    http_stream_end(download->request, complete);
}

static void send_more(void *arg)
{
    struct download *download = arg;
    ssize_t size = read(download->file, download->chunk, sizeof download->chunk);
    if (size > 0)
        http_stream_write(download->request, (struct span){download->chunk, (size_t)size});
    else
        finish(download, size == 0);
}

static void on_closed(void *download)
{
    finish(download, false);
}

static void send_copy(struct exchange *exchange)
{
    struct download *download = exchange->state;
    int file = download->file = open(download->path, O_RDONLY | O_CLOEXEC), cause = errno;
    unlink(download->path);
    if (file < 0)
        exchange_refuse(exchange, 500, NULL, "cannot read the copy: %s", strerror(cause));
    else if (http_stream_begin(exchange->request, "application/vnd.sqlite3",
                               (struct http_stream_handler){send_more, on_closed, download}))
        send_more(download);
    else
        close(file);
}

static void get_backup(struct exchange *exchange)
{
    struct arena *arena = &exchange->call.arena;
    struct download *download = exchange_new_state(exchange, sizeof *download);
    download->request = exchange->request;
    download->path =
        arena_printf(arena, "%s%s", (const char *)exchange->context, id_invent(arena, '-'));
    exchange_then(exchange, backup_make(exchange->core, &exchange->call, download->path),
                  send_copy);
}

static const struct api_route routes[] = {{"GET", "/backup", get_backup}};
const struct api_table native_backup = {NATIVE_TABLE(routes)};
