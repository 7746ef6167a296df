#include "identity/issuer.h"

#include "base/file.h"
#include "base/log.h"
#include "http/client/client.h"

#include <strings.h>

enum { LARGEST_KEY_SET = 1 << 20 };

/* Anyone can show a token with an unknown key, so the pause bounds what we ask of the server. */
#define LEAST_PAUSE SECOND
#define RETRY_PAUSE (10 * SECOND)
#define FETCH_TIMEOUT (5 * SECOND)

struct issuer {
    struct uv_loop_s *loop;
    const struct core *core;
    struct issuer_settings settings;
    char *source;         /* where `keys` are from */
    struct key_set *keys; /* NULL until they have been read */
    bool failing;         /* the last reading failed */
    struct http_client *client;
    struct http_call *fetch;
    time_ms last_reading, next_reading;
    struct list waits;
};

struct issuer *issuer_new(struct uv_loop_s *loop, const struct core *core)
{
    struct issuer *issuer = mem_alloc(sizeof *issuer);
    *issuer = (struct issuer){.loop = loop, .core = core};
    return issuer;
}

void issuer_free(struct issuer *issuer)
{
    if (!issuer)
        return;
    if (issuer->client)
        http_client_free(issuer->client);
    key_set_free(issuer->keys);
    free(issuer->source);
    free(issuer);
}

static bool is_file(const char *source)
{
    return source && source[0] == '/';
}

static enum status read_key_file(struct key_set **keys, const char *path, struct fault *fault)
{
    struct buf text = {0};
    enum status status = file_read(&text, path, LARGEST_KEY_SET, fault);
    if (status == STATUS_OK)
        status = key_set_parse(keys, (struct span){buf_text(&text), text.length}, fault);
    buf_free(&text);
    return status;
}

static const struct subnets *loopback_subnets(void)
{
    static struct subnet items[2];
    static const struct subnets loopback = {items, COUNT_OF(items)};
    subnet_parse(&items[0], span_of("127.0.0.0/8"));
    subnet_parse(&items[1], span_of("::1"));
    return &loopback;
}

/* Whoever can change the keys in transit can be anyone, so plain HTTP stays on this machine. */
static struct http_client_settings client_settings(const struct issuer_settings *settings)
{
    bool secure = strncasecmp(settings->keys, "https:", sizeof "https:" - 1) == 0;
    return (struct http_client_settings){.allow = secure ? NULL : loopback_subnets(),
                                         .ca_file = settings->ca_file};
}

static enum status check_url(const struct issuer_settings *settings, struct fault *fault)
{
    const struct http_client_settings wanted = client_settings(settings);
    enum status status = http_client_check_settings(&wanted, fault);
    if (status == STATUS_OK)
        status = http_url_check(wanted.allow, settings->keys, fault);
    if (status == STATUS_FORBIDDEN)
        fault_describe(fault, NULL, "the URL of the keys must be https, unless it is on loopback");
    return status;
}

enum status issuer_check_settings(const struct issuer_settings *settings, struct fault *fault)
{
    if (!is_file(settings->keys))
        return settings->keys ? check_url(settings, fault) : STATUS_OK;
    struct key_set *keys = NULL;
    enum status status = read_key_file(&keys, settings->keys, fault);
    if (status == STATUS_OK && !key_set_count(keys))
        status = fault_set(fault, STATUS_INVALID, NULL, "%s holds no key for RS256 or ES256",
                           settings->keys);
    key_set_free(keys);
    return status;
}

static void end_waits(struct issuer *issuer)
{
    for (struct list_link *link; (link = list_pop(&issuer->waits));) {
        struct key_wait *wait = CONTAINER_OF(link, struct key_wait, link);
        wait->over(wait);
    }
}

/* Without `keys` the old ones stay: the identity server's outage must not silence the radios. */
static void end_reading(struct issuer *issuer, struct key_set *keys, const char *cause)
{
    issuer->failing = !keys;
    if (keys) {
        key_set_free(issuer->keys);
        issuer->keys = keys;
        if (!key_set_count(keys))
            log_warning("jwks: there is no key for RS256 or ES256");
    } else {
        log_warning("jwks: the keys could not be read: %s", cause);
        issuer->next_reading = MIN_OF(issuer->next_reading, issuer->last_reading + RETRY_PAUSE);
    }
    end_waits(issuer);
}

static void on_fetched(void *arg, const struct http_client_response *response)
{
    struct issuer *issuer = arg;
    struct key_set *keys = NULL;
    struct fault fault = response->fault;
    issuer->fetch = NULL;
    if (response->outcome == HTTP_ANSWERED && response->code == 200)
        key_set_parse(&keys, response->body, &fault);
    else if (response->outcome == HTTP_ANSWERED)
        fault_describe(&fault, NULL, "the server answered %d", response->code);
    end_reading(issuer, keys, fault.text);
}

static void begin_reading(struct issuer *issuer, time_ms now)
{
    const struct http_client_request request = {
        .url = issuer->source, .timeout = FETCH_TIMEOUT, .max_response_bytes = LARGEST_KEY_SET};
    struct key_set *keys = NULL;
    struct fault fault = {0};
    issuer->last_reading = now;
    issuer->next_reading = now + issuer->settings.refresh;
    enum status status = is_file(issuer->source)
                             ? read_key_file(&keys, issuer->source, &fault)
                             : http_client_send(&issuer->fetch, issuer->client, &request,
                                                on_fetched, issuer, &fault);
    if (status != STATUS_PENDING)
        end_reading(issuer, keys, fault.text);
}

time_ms issuer_run(struct issuer *issuer, time_ms now)
{
    if (!issuer->source || issuer->fetch)
        return TIME_NEVER;
    time_ms due = issuer->waits.count ? issuer->last_reading + LEAST_PAUSE : issuer->next_reading;
    if (due > now && issuer->last_reading <= now) /* or else the clock was set back */
        return due;
    begin_reading(issuer, now);
    return now;
}

static enum status prepare_client(struct issuer *issuer, const struct issuer_settings *settings,
                                  struct fault *fault)
{
    const struct http_client_settings wanted = client_settings(settings);
    return issuer->client ? http_client_configure(issuer->client, &wanted, fault)
                          : http_client_new(&issuer->client, issuer->loop, &wanted, fault);
}

enum status issuer_configure(struct issuer *issuer, const struct issuer_settings *settings,
                             struct fault *fault)
{
    bool fetches = settings->keys && !is_file(settings->keys);
    enum status status = fetches ? prepare_client(issuer, settings, fault) : STATUS_OK;
    issuer->settings = *settings;
    if (status != STATUS_OK)
        return status;
    http_call_cancel(issuer->fetch);
    issuer->fetch = NULL;
    if (!text_equals(issuer->source, settings->keys)) {
        key_set_free(issuer->keys);
        issuer->keys = NULL;
        free(issuer->source);
        issuer->source = mem_strdup(settings->keys);
    }
    if (issuer->source)
        begin_reading(issuer, clock_now());
    else
        end_waits(issuer);
    return STATUS_OK;
}

bool issuer_is_idle(const struct issuer *issuer)
{
    return issuer->waits.count == 0;
}

bool issuer_is_configured(const struct issuer *issuer)
{
    return issuer->source != NULL;
}

enum status issuer_identify(struct issuer *issuer, struct call *call, struct strings tokens,
                            struct key_wait *wait)
{
    if (!issuer->source)
        return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL,
                         "no identity server is configured, so no JWT is taken");
    enum status status = issuer->keys ? access_tokens_check(issuer->core, call, tokens,
                                                            issuer->keys, &issuer->settings.policy)
                                      : STATUS_NOT_FOUND;
    if (status != STATUS_NOT_FOUND)
        return status;
    if (wait) {
        list_append(&issuer->waits, &wait->link);
        return STATUS_PENDING;
    }
    if (issuer->failing)
        return fault_set(&call->fault, STATUS_BUSY, NULL,
                         "the identity server's keys cannot be read");
    return STATUS_UNAUTHENTICATED;
}
