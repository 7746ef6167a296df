#include "mcx/protection/cipher.h"

#include "base/encoding.h"
#include "base/random.h"

#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <string.h>

enum { FC_CONFIDENTIALITY = 0x51, FC_INTEGRITY = 0x52 };

struct cipher {
    EVP_CIPHER_CTX *context;
    uint8_t key[KEY_SIZE];
    bool has_key;
    uint8_t ivs[64][IV_SIZE]; /* drawn together, to spare system calls */
    size_t ivs_left;
};

/* For what fails only for want of memory, as in base/mem.h. */
static void must(bool succeeded)
{
    if (!succeeded)
        abort();
}

void cipher_hmac(uint8_t mac[DIGEST_SIZE], const uint8_t key[KEY_SIZE], struct span text)
{
    must(HMAC(EVP_sha256(), key, KEY_SIZE, (const uint8_t *)text.data, text.length, mac, NULL));
}

/* TS 33.220 annex B: each parameter is followed by its length. */
static void add_parameter(struct buf *input, const void *bytes, size_t size)
{
    buf_add(input, bytes, size);
    buf_add(input, (uint8_t[]){(uint8_t)(size >> 8), (uint8_t)size}, 2);
}

static void derive(uint8_t key[KEY_SIZE], char function, const uint8_t xpk[KEY_SIZE],
                   const uint8_t id[KEY_ID_SIZE], struct span user)
{
    struct buf input = {0};
    uint8_t mac[DIGEST_SIZE];
    buf_add_char(&input, function);
    add_parameter(&input, user.data, user.length);
    add_parameter(&input, id, KEY_ID_SIZE);
    cipher_hmac(mac, xpk, (struct span){input.data, input.length});
    memcpy(key, mac + DIGEST_SIZE - KEY_SIZE, KEY_SIZE);
    buf_free(&input);
}

void cipher_derive(struct working_keys *keys, const uint8_t xpk[KEY_SIZE],
                   const uint8_t id[KEY_ID_SIZE], struct span user)
{
    derive(keys->confidentiality, FC_CONFIDENTIALITY, xpk, id, user);
    derive(keys->integrity, FC_INTEGRITY, xpk, id, user);
}

struct cipher *cipher_new(void)
{
    struct cipher *cipher = mem_alloc(sizeof *cipher);
    cipher->context = EVP_CIPHER_CTX_new();
    must(cipher->context &&
         EVP_CipherInit_ex2(cipher->context, EVP_aes_128_gcm(), NULL, NULL, 0, NULL));
    return cipher;
}

void cipher_free(struct cipher *cipher)
{
    EVP_CIPHER_CTX_free(cipher->context);
    explicit_bzero(cipher, sizeof *cipher);
    free(cipher);
}

static void feed(struct cipher *cipher, char *out, struct span in)
{
    int written;
    must(!in.length || EVP_CipherUpdate(cipher->context, (uint8_t *)out, &written,
                                        (const uint8_t *)in.data, (int)in.length));
}

static void begin(struct cipher *cipher, const uint8_t key[KEY_SIZE], const char *iv, bool seals,
                  struct span context)
{
    bool is_scheduled = cipher->has_key && CRYPTO_memcmp(cipher->key, key, KEY_SIZE) == 0;
    must(EVP_CipherInit_ex2(cipher->context, NULL, is_scheduled ? NULL : key, (const uint8_t *)iv,
                            seals, NULL));
    memcpy(cipher->key, key, KEY_SIZE);
    cipher->has_key = true;
    feed(cipher, NULL, context);
}

static bool finish(struct cipher *cipher)
{
    uint8_t none[EVP_MAX_BLOCK_LENGTH];
    int written;
    return EVP_CipherFinal_ex(cipher->context, none, &written) > 0;
}

static void draw_iv(struct cipher *cipher, char *iv)
{
    if (!cipher->ivs_left) {
        random_bytes(cipher->ivs, sizeof cipher->ivs);
        cipher->ivs_left = COUNT_OF(cipher->ivs);
    }
    memcpy(iv, cipher->ivs[--cipher->ivs_left], IV_SIZE);
}

struct span cipher_seal(struct cipher *cipher, const uint8_t key[KEY_SIZE], struct span plain,
                        struct span context, struct arena *arena)
{
    size_t size = IV_SIZE + plain.length + TAG_SIZE;
    char *sealed = arena_alloc(arena, size);
    draw_iv(cipher, sealed);
    begin(cipher, key, sealed, true, context);
    feed(cipher, sealed + IV_SIZE, plain);
    must(finish(cipher) && EVP_CIPHER_CTX_ctrl(cipher->context, EVP_CTRL_GCM_GET_TAG, TAG_SIZE,
                                               sealed + size - TAG_SIZE) > 0);
    return (struct span){sealed, size};
}

bool cipher_open(struct cipher *cipher, const uint8_t key[KEY_SIZE], struct span sealed,
                 struct span context, char *plain)
{
    if (sealed.length < IV_SIZE + TAG_SIZE)
        return false;
    begin(cipher, key, sealed.data, false, context);
    feed(cipher, plain, (struct span){sealed.data + IV_SIZE, sealed_size(sealed)});
    must(EVP_CIPHER_CTX_ctrl(cipher->context, EVP_CTRL_GCM_SET_TAG, TAG_SIZE,
                             (char *)sealed.data + sealed.length - TAG_SIZE) > 0);
    return finish(cipher);
}

const char *cipher_text_of(const void *bytes, size_t size, struct arena *arena)
{
    struct buf text = {0};
    base64_encode(&text, bytes, size);
    const char *copy = arena_strdup(arena, buf_text(&text));
    buf_free(&text);
    return copy;
}
