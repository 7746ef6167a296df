/*
 * Key sets and access tokens. The input is a JWK Set, and also a token; and its two lines are the
 * header and claims of another, which is signed here so that the claims get read.
 */
#include "base/encoding.h"
#include "base/log.h"
#include "core/world.h"
#include "fuzz.h"
#include "identity/access_token.h"

#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/evp.h>

enum { P256_BYTES = 32 };

static EVP_PKEY *signer;
static struct key_set *trusted;

static void make_keys(void)
{
    unsigned char point[1 + 2 * P256_BYTES];
    struct buf set = {0};
    signer = EVP_EC_gen("P-256");
    assert_true(EVP_PKEY_get_octet_string_param(signer, OSSL_PKEY_PARAM_PUB_KEY, point,
                                                sizeof point, NULL));
    buf_add_text(&set, "{\"keys\":[{\"kid\":\"k\",\"kty\":\"EC\",\"crv\":\"P-256\",\"x\":\"");
    base64url_encode(&set, point + 1, P256_BYTES);
    buf_add_text(&set, "\",\"y\":\"");
    base64url_encode(&set, point + 1 + P256_BYTES, P256_BYTES);
    buf_add_text(&set, "\"}]}");
    assert_int_equal(key_set_parse(&trusted, span_of(buf_text(&set)), NULL), STATUS_OK);
    buf_free(&set);
}

static const char *sign(struct span header, struct span claims, struct arena *arena)
{
    struct buf token = {0};
    base64url_encode(&token, header.data, header.length);
    buf_add_char(&token, '.');
    base64url_encode(&token, claims.data, claims.length);

    unsigned char digest[EVP_MAX_MD_SIZE], der[3 * P256_BYTES], halves[2 * P256_BYTES];
    size_t digest_size = 0, size = sizeof der;
    EVP_Q_digest(NULL, "SHA256", NULL, token.data, token.length, digest, &digest_size);
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new(signer, NULL);
    assert_int_equal(EVP_PKEY_sign_init(context), 1);
    assert_int_equal(EVP_PKEY_sign(context, der, &size, digest, digest_size), 1);
    ECDSA_SIG *pair = d2i_ECDSA_SIG(NULL, &(const unsigned char *){der}, (long)size);
    BN_bn2binpad(ECDSA_SIG_get0_r(pair), halves, P256_BYTES);
    BN_bn2binpad(ECDSA_SIG_get0_s(pair), halves + P256_BYTES, P256_BYTES);
    ECDSA_SIG_free(pair);
    EVP_PKEY_CTX_free(context);

    buf_add_char(&token, '.');
    base64url_encode(&token, halves, sizeof halves);
    const char *text = arena_strdup(arena, buf_text(&token));
    buf_free(&token);
    return text;
}

static bool is_accepted_by(struct token_policy policy, const char *token, struct key_set *keys)
{
    struct call call = {.now = world.now};
    bool accepted =
        access_tokens_check(world.core, &call, STRINGS(token), keys, &policy) == STATUS_OK;
    if (accepted)
        assert_true(call.who.role == ROLE_USER && *call.who.id && call.who.expires_at > world.now);
    else
        assert_legible(call.fault.text);
    arena_free(&call.arena);
    return accepted;
}

static bool is_accepted(const char *token, struct key_set *keys)
{
    struct token_policy of_mc = {"issuer", "lms", STRINGS("location")}, of_provider = of_mc;
    of_provider.user_claim = "email";
    of_provider.groups_claim = "realm_access.roles";
    bool accepted = is_accepted_by(of_mc, token, keys);
    return is_accepted_by(of_provider, token, keys) || accepted;
}

FUZZ_TARGET
{
    if (!signer) {
        log_set_level(LEVEL_ERROR);
        world_set_up(NULL);
        make_keys();
    }
    assert_false(is_accepted(arena_strndup(arena, input.data, input.length), trusted));

    struct key_set *others = NULL;
    if (key_set_parse(&others, input, NULL) == STATUS_OK) {
        const char *token = sign(span_of("{\"alg\":\"RS256\"}"), input, arena);
        assert_false(is_accepted(token, others));
        key_set_free(others);
    }

    struct span header = span_cut(&input, '\n');
    if (input.length)
        is_accepted(sign(header, input, arena), trusted);
}
