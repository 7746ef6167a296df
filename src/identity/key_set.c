#include "identity/key_set.h"

#include "base/encoding.h"
#include "base/log.h"
#include "base/schema_json.h"

#include <jansson.h>
#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/param_build.h>
#include <openssl/sha.h>
#include <string.h>

enum { MOST_KEYS = 64, DOCUMENT_DEPTH = 8 };
enum { RSA_LEAST_BITS = 2048, RSA_MOST_BYTES = 1024, P256_BYTES = 32 };

/* A client shows one token for hours, and verifying it costs more than storing its report. */
enum { PROOF_SLOTS = 1 << 18, PROOF_BYTES = 16 };

struct public_key {
    char *id; /* or NULL */
    const struct key_kind *kind;
    EVP_PKEY *key;
};

struct key_set {
    struct public_key items[MOST_KEYS];
    size_t count;
    unsigned char proofs[PROOF_SLOTS][PROOF_BYTES]; /* digests of what these keys have verified */
};

static const char *text_of(const json_t *jwk, const char *name)
{
    return json_string_value(json_object_get(jwk, name));
}

/* Some servers pad their numbers, or use the other alphabet, or begin them with a zero. */
static BIGNUM *number_of(const json_t *jwk, const char *name)
{
    struct buf bytes = {0};
    struct span text = span_of(text_of(jwk, name)), rest = text;
    BIGNUM *number = NULL;
    if ((base64url_decode(&bytes, span_cut(&rest, '=')) || base64_decode(&bytes, text)) &&
        bytes.length && bytes.length <= RSA_MOST_BYTES + 1)
        number = BN_bin2bn((const unsigned char *)bytes.data, (int)bytes.length, NULL);
    buf_free(&bytes);
    return number;
}

static EVP_PKEY *key_from(const char *type, OSSL_PARAM_BLD *builder)
{
    EVP_PKEY *key = NULL;
    OSSL_PARAM *parameters = OSSL_PARAM_BLD_to_param(builder);
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, type, NULL);
    if (parameters && context && EVP_PKEY_fromdata_init(context) == 1)
        EVP_PKEY_fromdata(context, &key, EVP_PKEY_PUBLIC_KEY, parameters);
    EVP_PKEY_CTX_free(context);
    OSSL_PARAM_free(parameters);
    return key;
}

static EVP_PKEY *read_rsa(const json_t *jwk, OSSL_PARAM_BLD *builder)
{
    BIGNUM *modulus = number_of(jwk, "n"), *exponent = number_of(jwk, "e");
    bool sound = modulus && exponent && BN_num_bits(modulus) >= RSA_LEAST_BITS &&
                 BN_is_odd(exponent) && !BN_is_one(exponent) &&
                 OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, modulus) &&
                 OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, exponent);
    EVP_PKEY *key = sound ? key_from("RSA", builder) : NULL;
    BN_free(modulus);
    BN_free(exponent);
    return key;
}

static EVP_PKEY *read_p256(const json_t *jwk, OSSL_PARAM_BLD *builder)
{
    unsigned char point[1 + 2 * P256_BYTES] = {POINT_CONVERSION_UNCOMPRESSED};
    BIGNUM *x = number_of(jwk, "x"), *y = number_of(jwk, "y");
    bool sound =
        x && y && BN_bn2binpad(x, point + 1, P256_BYTES) > 0 &&
        BN_bn2binpad(y, point + 1 + P256_BYTES, P256_BYTES) > 0 &&
        OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME, "P-256", 0) &&
        OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, point, sizeof point);
    BN_free(x);
    BN_free(y);
    return sound ? key_from("EC", builder) : NULL;
}

static bool verify_sha256(EVP_PKEY *key, struct span input, struct span value)
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool good = context && EVP_DigestVerifyInit(context, NULL, EVP_sha256(), NULL, key) == 1 &&
                EVP_DigestVerify(context, (const unsigned char *)value.data, value.length,
                                 (const unsigned char *)input.data, input.length) == 1;
    EVP_MD_CTX_free(context);
    return good;
}

/* JWS puts R and S side by side, and OpenSSL wants them in DER. */
static bool verify_p256(EVP_PKEY *key, struct span input, struct span value)
{
    if (value.length != (size_t)2 * P256_BYTES)
        return false;
    const unsigned char *halves = (const unsigned char *)value.data;
    ECDSA_SIG *pair = ECDSA_SIG_new();
    if (!pair || !ECDSA_SIG_set0(pair, BN_bin2bn(halves, P256_BYTES, NULL),
                                 BN_bin2bn(halves + P256_BYTES, P256_BYTES, NULL)))
        abort(); /* out of memory: see base/mem.h */
    unsigned char *der = NULL;
    int size = i2d_ECDSA_SIG(pair, &der);
    bool good = size > 0 && verify_sha256(key, input, (struct span){(char *)der, (size_t)size});
    OPENSSL_free(der);
    ECDSA_SIG_free(pair);
    return good;
}

static const struct key_kind {
    const char *algorithm, *type, *curve;
    EVP_PKEY *(*read)(const json_t *jwk, OSSL_PARAM_BLD *builder);
    bool (*verify)(EVP_PKEY *key, struct span input, struct span value);
} kinds[] = {
    {"RS256", "RSA", NULL, read_rsa, verify_sha256},
    {"ES256", "EC", "P-256", read_p256, verify_p256},
};

static bool is_for_verifying(const json_t *jwk)
{
    const json_t *operations = json_object_get(jwk, "key_ops");
    bool listed = !operations;
    for (size_t i = 0; i < json_array_size(operations); i++)
        listed |= text_equals(json_string_value(json_array_get(operations, i)), "verify");
    const char *use = text_of(jwk, "use");
    return listed && (!use || text_equals(use, "sig"));
}

static const struct key_kind *kind_of(const json_t *jwk)
{
    const char *algorithm = text_of(jwk, "alg");
    for (const struct key_kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        if (text_equals(text_of(jwk, "kty"), kind->type) &&
            text_equals(text_of(jwk, "crv"), kind->curve) &&
            (!algorithm || text_equals(algorithm, kind->algorithm)))
            return kind;
    }
    return NULL;
}

static void add_key(struct key_set *keys, const json_t *jwk)
{
    const struct key_kind *kind = kind_of(jwk);
    if (!kind || !is_for_verifying(jwk))
        return;
    const char *id = text_of(jwk, "kid");
    OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
    EVP_PKEY *key = builder ? kind->read(jwk, builder) : NULL;
    OSSL_PARAM_BLD_free(builder);
    ERR_clear_error();
    if (key)
        keys->items[keys->count++] = (struct public_key){mem_strdup(id), kind, key};
    else
        log_warning("jwks: passed over the %s key \"%s\", which is malformed or too weak",
                    kind->algorithm, id ? id : "");
}

enum status key_set_parse(struct key_set **keys, struct span document, struct fault *fault)
{
    json_t *json = NULL;
    enum status status = json_parse(&json, document, DOCUMENT_DEPTH, fault);
    const json_t *list = json_object_get(json, "keys");
    if (status == STATUS_OK && (!json_is_array(list) || json_array_size(list) > MOST_KEYS))
        status = fault_set(fault, STATUS_INVALID, NULL,
                           "a JWK Set must have \"keys\", an array of at most %d", MOST_KEYS);
    if (status == STATUS_OK) {
        *keys = mem_alloc(sizeof **keys);
        for (size_t i = 0; i < json_array_size(list); i++)
            add_key(*keys, json_array_get(list, i));
    }
    json_decref(json);
    return status;
}

void key_set_free(struct key_set *keys)
{
    for (size_t i = 0; keys && i < keys->count; i++) {
        free(keys->items[i].id);
        EVP_PKEY_free(keys->items[i].key);
    }
    free(keys);
}

size_t key_set_count(const struct key_set *keys)
{
    return keys->count;
}

/* Each piece is hashed alone first, so that no bytes can move from one to the other. */
static void digest_signature(unsigned char digest[SHA256_DIGEST_LENGTH],
                             const struct signature *signature)
{
    unsigned char pieces[2][SHA256_DIGEST_LENGTH];
    if (!SHA256((const unsigned char *)signature->input.data, signature->input.length, pieces[0]) ||
        !SHA256((const unsigned char *)signature->value.data, signature->value.length, pieces[1]) ||
        !SHA256((const unsigned char *)pieces, sizeof pieces, digest))
        abort(); /* out of memory: see base/mem.h */
}

static bool has_signed(struct key_set *keys, const struct public_key *key,
                       const struct signature *signature)
{
    unsigned char digest[SHA256_DIGEST_LENGTH];
    uint32_t place;
    digest_signature(digest, signature);
    memcpy(&place, digest + PROOF_BYTES, sizeof place);
    unsigned char *proof = keys->proofs[place % PROOF_SLOTS];
    if (CRYPTO_memcmp(proof, digest, PROOF_BYTES) == 0)
        return true;
    bool good = key->kind->verify(key->key, signature->input, signature->value);
    ERR_clear_error();
    if (good)
        memcpy(proof, digest, PROOF_BYTES);
    return good;
}

static bool is_known_algorithm(const char *algorithm)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (text_equals(algorithm, kinds[i].algorithm))
            return true;
    }
    return false;
}

enum status key_set_verify(struct key_set *keys, const struct signature *signature,
                           struct fault *fault)
{
    if (!is_known_algorithm(signature->algorithm))
        return fault_set(fault, STATUS_UNAUTHENTICATED, NULL,
                         "the token must be signed with RS256 or ES256");
    bool named = false;
    for (const struct public_key *key = keys->items; key < keys->items + keys->count; key++) {
        bool by_name = signature->key_id && key->id;
        if (by_name && !text_equals(signature->key_id, key->id))
            continue;
        named |= by_name;
        if (text_equals(signature->algorithm, key->kind->algorithm) &&
            has_signed(keys, key, signature))
            return STATUS_OK;
    }
    if (named)
        return fault_set(fault, STATUS_UNAUTHENTICATED, NULL, "the token's signature is wrong");
    return fault_set(fault, STATUS_NOT_FOUND, NULL, "the token is not signed by a known key");
}
