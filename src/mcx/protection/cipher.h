/* The cryptography of XML protection: TS 33.180 annex F.1.4, AES-128-GCM and HMAC-SHA-256. */
#pragma once

#include "base/text.h"

enum { KEY_SIZE = 16, KEY_ID_SIZE = 4, IV_SIZE = 12, TAG_SIZE = 16, DIGEST_SIZE = 32 };

/* What an XPK yields for one user ID. */
struct working_keys {
    uint8_t confidentiality[KEY_SIZE], integrity[KEY_SIZE];
};

void cipher_derive(struct working_keys *keys, const uint8_t xpk[KEY_SIZE],
                   const uint8_t id[KEY_ID_SIZE], struct span user);

void cipher_hmac(uint8_t mac[DIGEST_SIZE], const uint8_t key[KEY_SIZE], struct span text);

/* For one thread. It keeps the schedule of the last key, which a message uses many times. */
struct cipher;

struct cipher *cipher_new(void) NEVER_NULL;
void cipher_free(struct cipher *cipher);

/* A random IV, the ciphertext and the tag. `context` is authenticated too, and may be empty. */
struct span cipher_seal(struct cipher *cipher, const uint8_t key[KEY_SIZE], struct span plain,
                        struct span context, struct arena *arena);

/* Writes the sealed_size(sealed) bytes of plaintext. False if it is not authentic. */
bool cipher_open(struct cipher *cipher, const uint8_t key[KEY_SIZE], struct span sealed,
                 struct span context, char *plain);

static inline size_t sealed_size(struct span sealed)
{
    return sealed.length > IV_SIZE + TAG_SIZE ? sealed.length - IV_SIZE - TAG_SIZE : 0;
}

/* Base64, in the arena. */
const char *cipher_text_of(const void *bytes, size_t size, struct arena *arena);
