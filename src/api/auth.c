#include "api/auth.h"

#include "base/encoding.h"
#include "base/random.h"
#include "core/audit.h"
#include "core/tokens.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <string.h>

enum { TOKEN_DIGITS = 48 };

/* In hex. A token is random, so no salt or slow hash would add to it. */
struct digest {
    char text[2 * SHA256_DIGEST_LENGTH + 1];
};

struct auth {
    struct core *core;
    struct digest admin;
};

struct auth *auth_new(struct core *core)
{
    struct auth *auth = mem_alloc(sizeof *auth);
    auth->core = core;
    return auth;
}

void auth_free(struct auth *auth)
{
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
    auth->admin = digest_of(token);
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

/* Comparing digests hides a token's length as well as its contents. */
static enum status check_token(const struct auth *auth, struct call *call, struct span token)
{
    const struct digest digest = digest_of(token);
    if (CRYPTO_memcmp(&digest, &auth->admin, sizeof digest) != 0)
        return tokens_authenticate(auth->core->tokens, call, digest.text);
    call->who = (struct principal){ROLE_ADMIN, "admin"};
    return STATUS_OK;
}

/* Empty if there is none. */
static struct span bearer_token(const struct http_request *request)
{
    struct span rest = span_trim(span_of(http_request_header(request, "Authorization")));
    return span_equals_nocase(span_cut(&rest, ' '), "Bearer") ? span_trim(rest) : span_of("");
}

enum status auth_identify(struct auth *auth, struct http_request *request, struct call *call)
{
    struct span token = bearer_token(request);
    enum status status = token.length
                             ? check_token(auth, call, token)
                             : fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL,
                                         "send a token as \"Authorization: Bearer TOKEN\"");
    if (status == STATUS_OK)
        return status;
    char peer[ADDRESS_TEXT_SIZE];
    audit_refusal(auth->core, call, "authenticate", NOBODY,
                  arena_printf(&call->arena, "from %s: %s",
                               address_format_host(peer, &request->peer), call->fault.text));
    http_set_header(request, "WWW-Authenticate",
                    token.length ? "Bearer realm=\"lmsd\", error=\"invalid_token\""
                                 : "Bearer realm=\"lmsd\"");
    return status;
}
