/* What the page must know to sign in at the OpenID provider. */
#pragma once

#include "base/buf.h"
#include "identity/issuer.h"

/* A JSON object: empty without a client_id, and without URLs until the provider has been read. */
void sign_in_write(struct buf *out, const struct issuer *issuer, struct arena *arena);

/* The provider's URLs that the page calls, rather than goes to. */
struct strings sign_in_called_urls(const struct issuer *issuer, struct arena *arena);
