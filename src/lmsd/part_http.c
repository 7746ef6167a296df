/* The HTTP listeners, with the native API on them. Offers `api` and `http_server`. */
#include "api/auth.h"
#include "api/native/native.h"
#include "api/token_file.h"
#include "base/log.h"
#include "lmsd/part.h"

struct http_settings {
    struct {
        const union address *items;
        size_t count;
    } listen;
    const char *admin_token_file;
    struct auth_settings auth;
};

static const struct key keys[] = {
    {KEY(struct http_settings, listen, "http", "listen", key_address), .list = true,
     .fallback = "127.0.0.1:8080"},
    {KEY(struct http_settings, admin_token_file, "auth", "admin_token_file", key_path),
     .reloads = true},
    {KEY(struct http_settings, auth.asserting_peers, "auth", "asserting_peers", key_subnet),
     .list = true, .reloads = true},
    {KEY(struct http_settings, auth.user_rate, "auth", "user_rate", key_count), .fallback = "1000",
     .max = INT32_MAX, .reloads = true},
    {KEY(struct http_settings, auth.server_rate, "auth", "server_rate", key_count),
     .fallback = "100000", .max = INT32_MAX, .reloads = true},
};

struct http_part {
    const struct daemon *daemon;
    struct auth *auth;
    struct api *api;
    struct http_server *server;
};

static enum status load_admin_token(void *self, const void *values, struct fault *fault)
{
    const struct http_part *part = self;
    const struct http_settings *settings = values;
    struct arena arena = {0};
    struct span token;
    const char *path = settings->admin_token_file;
    if (!path)
        path = daemon_path_beside_store(part->daemon, &arena, "admin.token");
    enum status status = token_file_load(&token, path, &arena, fault);
    if (status == STATUS_OK)
        auth_set_admin_token(part->auth, token);
    arena_free(&arena);
    return status;
}

static enum status listen_on(struct http_server *server, union address address, struct fault *fault)
{
    char text[ADDRESS_TEXT_SIZE];
    enum status status = http_server_listen(server, &address, fault);
    if (status == STATUS_OK)
        log_info("listening on http://%s", address_format(text, &address));
    return status;
}

static enum status start(void *self, struct daemon *daemon, const void *values, struct fault *fault)
{
    struct http_part *part = self;
    const struct http_settings *settings = values;
    part->daemon = daemon;
    part->auth = auth_new(DAEMON_FIND(daemon, core), DAEMON_FIND(daemon, issuer), &settings->auth);
    part->api = api_new(DAEMON_FIND(daemon, core), part->auth);
    native_mount(part->api);

    enum status status = load_admin_token(part, settings, fault);
    if (status == STATUS_OK)
        status = http_server_new(&part->server, DAEMON_FIND(daemon, uv_loop_s),
                                 DAEMON_FIND(daemon, limits), api_handler(part->api), fault);
    for (size_t i = 0; status == STATUS_OK && i < settings->listen.count; i++)
        status = listen_on(part->server, settings->listen.items[i], fault);
    if (status != STATUS_OK)
        return status;
    DAEMON_OFFER(daemon, api, part->api);
    DAEMON_OFFER(daemon, http_server, part->server);
    return STATUS_OK;
}

static void drain(void *self)
{
    const struct http_part *part = self;
    http_server_drain(part->server);
}

static bool is_idle(const void *self)
{
    const struct http_part *part = self;
    return http_server_is_idle(part->server);
}

static void stop(void *self)
{
    const struct http_part *part = self;
    http_server_free(part->server);
    api_free(part->api);
    auth_free(part->auth);
}

const struct part part_http = {
    .name = "http",
    .keys = {KEY_TABLE(struct http_settings, keys)},
    .size = sizeof(struct http_part),
    .start = start,
    .reload = load_admin_token,
    .drain = drain,
    .is_idle = is_idle,
    .stop = stop,
};
