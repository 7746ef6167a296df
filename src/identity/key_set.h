/* The public keys of a JWK Set (RFC 7517) that can verify RS256 or ES256 (RFC 7518 3.3, 3.4). */
#pragma once

#include "base/status.h"
#include "base/text.h"

struct key_set;

/* Keys of other kinds, or for other uses, are passed over. The set may so end up empty. */
enum status key_set_parse(struct key_set **keys, struct span document, struct fault *fault);

/* Takes NULL. */
void key_set_free(struct key_set *keys);
size_t key_set_count(const struct key_set *keys);

struct signature {
    const char *algorithm; /* as the signer claims it; the key decides */
    const char *key_id;    /* or NULL, to try each key */
    struct span input, value;
};

/* STATUS_NOT_FOUND if a key that the set lacks may have signed; else OK or UNAUTHENTICATED. */
enum status key_set_verify(struct key_set *keys, const struct signature *signature,
                           struct fault *fault);
