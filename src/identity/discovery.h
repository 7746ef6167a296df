/* Keeps reading what an OpenID provider says of itself (OpenID Connect Discovery 1.0, clause 4). */
#pragma once

#include "base/clock.h"
#include "base/status.h"
#include "base/text.h"

struct discovery;
struct uv_loop_s;

/* The URLs are https, unless the issuer itself is plain HTTP on loopback. */
struct provider {
    const char *keys, *authorization, *token;
    const char *revocation, *end_session; /* or NULL */
    struct strings scopes;                /* those that it lists, which need not be all */
};

/* `read` is called after each reading that succeeds. */
struct discovery *discovery_new(struct uv_loop_s *loop, void (*read)(void *arg),
                                void *arg) NEVER_NULL;
void discovery_free(struct discovery *discovery);

/* Reads at once, and then every `refresh`. An `issuer` of NULL ends the readings. */
enum status discovery_configure(struct discovery *discovery, const char *issuer,
                                const char *ca_file, time_ms refresh, struct fault *fault);

/* Call it before each wait of the loop. Returns when to wake. */
time_ms discovery_run(struct discovery *discovery, time_ms now);

bool discovery_is_reading(const struct discovery *discovery);

/* As last read, and valid until the loop turns. NULL until a reading has succeeded. */
const struct provider *discovery_provider(const struct discovery *discovery);
