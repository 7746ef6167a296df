#include "api/auth.h"

#include "api/throttle.h"
#include "base/encoding.h"
#include "base/random.h"
#include "core/audit.h"
#include "core/input.h"
#include "core/users/credentials.h"
#include "core/users/principals.h"
#include "identity/issuer.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <string.h>

enum { TOKEN_DIGITS = 48, MOST_TOKENS = 3 };
#define ASSERTED_IDENTITY "X-3GPP-Asserted-Identity"
#define CHALLENGE "Bearer realm=\"lmsd\""

/* In hex. A token is random, so no salt or slow hash would add to it. */
struct digest {
    char text[2 * SHA256_DIGEST_LENGTH + 1];
};

struct auth {
    struct core *core;
    struct issuer *issuer;
    const struct auth_settings *settings;
    struct digest admin;
    struct throttle throttles[ROLE_COUNT]; /* of requests, by token */
    struct throttle work[ROLE_COUNT];      /* by principal */
};

static void charge_work(void *arg, const char *owner, uint64_t cost, time_ms now)
{
    struct auth *auth = arg;
    for (size_t i = 0; i < COUNT_OF(auth->work); i++)
        throttle_charge(&auth->work[i], owner, cost, now);
}

struct auth *auth_new(struct core *core, struct issuer *issuer,
                      const struct auth_settings *settings)
{
    struct auth *auth = mem_alloc(sizeof *auth);
    *auth = (struct auth){core, issuer, settings};
    core->scheduler.charge = charge_work;
    core->scheduler.charge_arg = auth;
    return auth;
}

void auth_free(struct auth *auth)
{
    if (!auth)
        return;
    auth->core->scheduler.charge = NULL;
    for (size_t i = 0; i < COUNT_OF(auth->throttles); i++) {
        throttle_free(&auth->throttles[i]);
        throttle_free(&auth->work[i]);
    }
    free(auth);
}

static struct digest digest_of(struct span token)
{
    unsigned char bytes[SHA256_DIGEST_LENGTH];
    if (!SHA256((const unsigned char *)token.data, token.length, bytes))
        abort(); /* out of memory: see base/mem.h */
    struct digest digest;
    struct buf hex = {0};
    hex_encode(&hex, bytes, sizeof bytes);
    memcpy(digest.text, buf_text(&hex), sizeof digest.text);
    buf_free(&hex);
    return digest;
}

void auth_set_admin_token(struct auth *auth, struct span token)
{
    const struct digest digest = digest_of(token);
    if (!text_equals(digest.text, auth->admin.text))
        tokens_replace_admin(auth->core->tokens, clock_now());
    auth->admin = digest;
}

/* The prefix lets secret scanners recognise it. */
const char *auth_invent_token(struct arena *arena, const char **digest)
{
    char digits[TOKEN_DIGITS + 1];
    random_hex(digits, sizeof digits);
    const char *token = arena_printf(arena, "lms_%s", digits);
    const struct digest made = digest_of(span_of(token));
    *digest = arena_strdup(arena, made.text);
    return token;
}

static enum status check_api_token(const struct auth *auth, struct call *call, const char *token)
{
    /* Comparing digests hides a token's length as well as its contents. */
    const struct digest digest = digest_of(span_of(token));
    if (CRYPTO_memcmp(&digest, &auth->admin, sizeof digest) != 0)
        return tokens_authenticate(auth->core->tokens, call, digest.text);
    call->who = tokens_admin(auth->core->tokens);
    return STATUS_OK;
}

struct postponement {
    struct key_wait wait;
    struct http_request *request;
};

static void on_keys_read(struct key_wait *wait)
{
    http_readmit(CONTAINER_OF(wait, struct postponement, wait)->request);
}

static enum status check_jwts(const struct auth *auth, struct http_request *request,
                              struct call *call, struct strings tokens)
{
    if (request->was_postponed)
        return issuer_identify(auth->issuer, call, tokens, NULL);
    struct postponement *postponement = arena_alloc(&request->arena, sizeof *postponement);
    *postponement = (struct postponement){{.over = on_keys_read}, request};
    enum status status = issuer_identify(auth->issuer, call, tokens, &postponement->wait);
    if (status == STATUS_PENDING)
        http_postpone(request);
    return status;
}

static enum status check_tokens(const struct auth *auth, struct http_request *request,
                                struct call *call, struct strings tokens)
{
    if (tokens.count > MOST_TOKENS)
        return fault_set(&call->fault, STATUS_INVALID, "Authorization",
                         "must hold at most %d tokens", MOST_TOKENS);
    if (tokens.count == 1) {
        enum status status = check_api_token(auth, call, tokens.items[0]);
        if (status == STATUS_OK || !access_token_is_jwt(span_of(tokens.items[0])))
            return status;
    }
    return check_jwts(auth, request, call, tokens);
}

/* A client sends a token for each of its services (TS 24.283), and a proxy may join the lines. */
static struct strings bearer_tokens(struct http_request *request)
{
    struct strings tokens = {0};
    STRINGS_FOR_EACH (line, http_request_headers(request, "Authorization")) {
        for (struct span rest = span_of(line); rest.length;) {
            struct span token = span_trim(span_cut(&rest, ','));
            if (!span_equals_nocase(span_cut(&token, ' '), "Bearer") || !token.length)
                continue;
            token = span_trim(token);
            strings_add(&tokens, &request->arena,
                        arena_strndup(&request->arena, token.data, token.length));
        }
    }
    return tokens;
}

/* TS 24.109 has it in quotes, and SIP habit in angle brackets. */
static const char *bare_identity(struct span text, struct arena *arena)
{
    text = span_trim(text);
    while (text.length >= 2 && (text.data[0] == '"' || text.data[0] == '<') &&
           text.data[text.length - 1] == (text.data[0] == '<' ? '>' : '"'))
        text = (struct span){text.data + 1, text.length - 2};
    return arena_strndup(arena, text.data, text.length);
}

static enum status check_assertion(const struct auth *auth, struct http_request *request,
                                   struct call *call)
{
    struct strings lines = http_request_headers(request, ASSERTED_IDENTITY);
    if (!lines.count || !subnets_contain(auth->settings->asserting_peers, &request->peer))
        return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL,
                         "send a token as \"Authorization: Bearer TOKEN\"%s",
                         lines.count ? "; " ASSERTED_IDENTITY " does not count from there" : "");
    if (lines.count > 1)
        return fault_set(&call->fault, STATUS_INVALID, ASSERTED_IDENTITY,
                         "must be given only once");
    const char *identity = bare_identity(span_of(lines.items[0]), &call->arena);
    enum status status = id_validate(auth->core, call, ASSERTED_IDENTITY, &identity);
    if (status != STATUS_OK)
        return status;
    if (!strings_contain(auth->core->settings->servers, identity))
        return fault_set(&call->fault, STATUS_FORBIDDEN, NULL, "%s is not a known server",
                         identity);
    call->who = PRINCIPAL_SERVER(identity);
    return STATUS_OK;
}

static void note_refusal(const struct auth *auth, struct http_request *request, struct call *call,
                         enum status status, bool had_token)
{
    char peer[ADDRESS_TEXT_SIZE];
    audit_refusal(auth->core, call, "authenticate", NOBODY,
                  arena_printf(&call->arena, "from %s: %s",
                               address_format_host(peer, &request->peer), call->fault.text));
    if (status == STATUS_INVALID)
        http_set_header(request, "WWW-Authenticate", CHALLENGE ", error=\"invalid_request\"");
    else if (status == STATUS_UNAUTHENTICATED)
        http_set_header(request, "WWW-Authenticate",
                        had_token ? CHALLENGE ", error=\"invalid_token\"" : CHALLENGE);
}

/* A token decides, with no falling back on the header (TS 24.482 A.2). */
enum status auth_identify(struct auth *auth, struct http_request *request, struct call *call)
{
    struct strings tokens = bearer_tokens(request);
    enum status status = tokens.count ? check_tokens(auth, request, call, tokens)
                                      : check_assertion(auth, request, call);
    if (status == STATUS_OK)
        call->fault = (struct fault){0};
    else if (status != STATUS_PENDING)
        note_refusal(auth, request, call, status, tokens.count > 0);
    return status;
}

enum status auth_confirm(struct auth *auth, struct http_request *request, struct call *call)
{
    if (credential_require(auth->core, call) == STATUS_OK)
        return STATUS_OK;
    note_refusal(auth, request, call, STATUS_UNAUTHENTICATED, true);
    return STATUS_UNAUTHENTICATED;
}

/* All of a user's JWTs count as one, since the user can have as many as they ask for. */
bool auth_keeps_pace(struct auth *auth, struct http_request *request, struct call *call, bool alarm)
{
    const struct principal *who = &call->who;
    size_t rate = who->role == ROLE_USER ? auth->settings->user_rate : auth->settings->server_rate;
    time_ms wait = alarm ? 0 : throttle_check(&auth->work[who->role], who->id, rate, call->now);
    const bool by_work = wait > 0;
    if (!by_work)
        wait = throttle_take(&auth->throttles[who->role], who->token_id ? who->token_id : who->id,
                             rate, call->now);
    if (!wait)
        return true;
    fault_describe(&call->fault, NULL, "the limit is %zu requests a second%s: see [auth] %s", rate,
                   by_work ? ", and costly ones count as several" : "",
                   who->role == ROLE_USER ? "user_rate" : "server_rate");
    audit_refusal(auth->core, call, "rate.limit", NOBODY, call->fault.text);
    http_set_header(request, "Retry-After",
                    arena_printf(&call->arena, "%d", (int)((wait + SECOND - 1) / SECOND)));
    return false;
}
