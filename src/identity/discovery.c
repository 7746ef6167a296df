#include "identity/discovery.h"

#include "base/log.h"
#include "base/schema_json.h"
#include "identity/fetching.h"

#include <jansson.h>

enum { DOCUMENT_DEPTH = 16, MOST_SCOPES = 1000 };

struct discovery {
    struct uv_loop_s *loop;
    void (*read)(void *arg);
    void *arg;
    char *issuer;
    time_ms refresh, last_reading, pause;
    struct http_client *client;
    struct http_call *fetch;
    struct arena arena;
    const struct provider *provider; /* in the arena */
};

struct discovery *discovery_new(struct uv_loop_s *loop, void (*read)(void *arg), void *arg)
{
    struct discovery *discovery = mem_alloc(sizeof *discovery);
    *discovery = (struct discovery){.loop = loop, .read = read, .arg = arg};
    return discovery;
}

void discovery_free(struct discovery *discovery)
{
    if (discovery->client)
        http_client_free(discovery->client);
    arena_free(&discovery->arena);
    free(discovery->issuer);
    free(discovery);
}

static enum status read_urls(struct provider *provider, const json_t *document, const char *issuer,
                             struct arena *arena, struct fault *fault)
{
    const struct {
        const char *name, **url;
        bool optional;
    } members[] = {
        {"jwks_uri", &provider->keys},
        {"authorization_endpoint", &provider->authorization},
        {"token_endpoint", &provider->token},
        {"revocation_endpoint", &provider->revocation, .optional = true},
        {"end_session_endpoint", &provider->end_session, .optional = true},
    };
    for (size_t i = 0; i < COUNT_OF(members); i++) {
        const char *url = json_string_value(json_object_get(document, members[i].name));
        if (!url && members[i].optional)
            continue;
        if (!url || fetching_check(members[i].name, url, NULL, fault) != STATUS_OK ||
            (url_is_https(issuer) && !url_is_https(url)))
            return fault_set(fault, STATUS_INVALID, NULL, "its %s is no https URL",
                             members[i].name);
        *members[i].url = arena_strdup(arena, url);
    }
    return STATUS_OK;
}

static enum status read_provider(struct provider *provider, const json_t *document,
                                 const char *issuer, struct arena *arena, struct fault *fault)
{
    const char *named = json_string_value(json_object_get(document, "issuer"));
    if (!text_equals(named, issuer)) /* clause 4.3 */
        return fault_set(fault, STATUS_INVALID, NULL, "it is of the issuer \"%s\", not of \"%s\"",
                         named ? named : "", issuer);
    const json_t *scopes = json_object_get(document, "scopes_supported");
    for (size_t i = 0; i < MIN_OF(json_array_size(scopes), (size_t)MOST_SCOPES); i++) {
        const char *scope = json_string_value(json_array_get(scopes, i));
        if (scope)
            strings_add(&provider->scopes, arena, arena_strdup(arena, scope));
    }
    return read_urls(provider, document, issuer, arena, fault);
}

/* A failure leaves the provider as it was last read. */
static enum status take_document(struct discovery *discovery, struct span text, struct fault *fault)
{
    json_t *document;
    enum status status = json_parse(&document, text, DOCUMENT_DEPTH, fault);
    if (status != STATUS_OK)
        return status;
    struct arena arena = {0};
    struct provider *provider = arena_alloc(&arena, sizeof *provider);
    *provider = (struct provider){0};
    status = read_provider(provider, document, discovery->issuer, &arena, fault);
    json_decref(document);
    arena_free(status == STATUS_OK ? &discovery->arena : &arena);
    if (status == STATUS_OK) {
        discovery->arena = arena;
        discovery->provider = provider;
    }
    return status;
}

static void note_failure(struct discovery *discovery, const struct fault *fault)
{
    log_warning("issuer: the OpenID configuration could not be read: %s", fault->text);
    discovery->pause = MIN_OF(discovery->refresh, RETRY_PAUSE);
}

static void on_fetched(void *arg, const struct http_client_response *response)
{
    struct discovery *discovery = arg;
    struct fault fault;
    discovery->fetch = NULL;
    if (fetching_succeeded(response, &fault) &&
        take_document(discovery, response->body, &fault) == STATUS_OK)
        discovery->read(discovery->arg);
    else
        note_failure(discovery, &fault);
}

static void begin_reading(struct discovery *discovery, time_ms now)
{
    struct buf url = {0};
    struct fault fault = {0};
    buf_add_text(&url, discovery->issuer);
    url.length -= url.data[url.length - 1] == '/';
    buf_add_text(&url, "/.well-known/openid-configuration");
    const struct http_client_request request = {
        .url = buf_text(&url), .timeout = FETCH_TIMEOUT, .max_response_bytes = LARGEST_DOCUMENT};
    discovery->last_reading = now;
    discovery->pause = discovery->refresh;
    if (http_client_send(&discovery->fetch, discovery->client, &request, on_fetched, discovery,
                         &fault) != STATUS_PENDING)
        note_failure(discovery, &fault);
    buf_free(&url);
}

enum status discovery_configure(struct discovery *discovery, const char *issuer,
                                const char *ca_file, time_ms refresh, struct fault *fault)
{
    enum status status =
        issuer ? fetching_prepare(&discovery->client, discovery->loop, issuer, ca_file, fault)
               : STATUS_OK;
    if (status != STATUS_OK)
        return status;
    http_call_cancel(discovery->fetch);
    discovery->fetch = NULL;
    discovery->refresh = refresh;
    if (!text_equals(discovery->issuer, issuer)) {
        discovery->provider = NULL;
        free(discovery->issuer);
        discovery->issuer = mem_strdup(issuer);
    }
    if (issuer)
        begin_reading(discovery, clock_now());
    return STATUS_OK;
}

time_ms discovery_run(struct discovery *discovery, time_ms now)
{
    if (!discovery->issuer || discovery->fetch)
        return TIME_NEVER;
    time_ms due = discovery->last_reading + discovery->pause;
    if (due > now && discovery->last_reading <= now) /* or else the clock was set back */
        return due;
    begin_reading(discovery, now);
    return now;
}

bool discovery_is_reading(const struct discovery *discovery)
{
    return discovery->fetch != NULL;
}

const struct provider *discovery_provider(const struct discovery *discovery)
{
    return discovery->provider;
}
