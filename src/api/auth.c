#include "api/auth.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

struct auth {
    unsigned char admin_digest[SHA256_DIGEST_LENGTH];
};

struct auth *auth_new(void)
{
    return mem_alloc(sizeof(struct auth));
}

void auth_free(struct auth *auth)
{
    free(auth);
}

static void digest_token(unsigned char digest[SHA256_DIGEST_LENGTH], struct span token)
{
    if (!SHA256((const unsigned char *)token.data, token.length, digest))
        abort(); /* out of memory: see base/mem.h */
}

void auth_set_admin_token(struct auth *auth, struct span token)
{
    digest_token(auth->admin_digest, token);
}

/* Comparing digests hides the token's length as well as its contents. */
static bool is_admin_token(const struct auth *auth, struct span token)
{
    unsigned char digest[SHA256_DIGEST_LENGTH];
    digest_token(digest, token);
    return CRYPTO_memcmp(digest, auth->admin_digest, sizeof digest) == 0;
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
    if (!token.length) {
        http_set_header(request, "WWW-Authenticate", "Bearer realm=\"lmsd\"");
        return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL,
                         "send a token as \"Authorization: Bearer TOKEN\"");
    }
    if (!is_admin_token(auth, token)) {
        http_set_header(request, "WWW-Authenticate",
                        "Bearer realm=\"lmsd\", error=\"invalid_token\"");
        return fault_set(&call->fault, STATUS_UNAUTHENTICATED, NULL, "the token is not valid");
    }
    call->who = (struct principal){ROLE_ADMIN, "admin"};
    return STATUS_OK;
}
