/* The MC identity server, as we know it: its current keys, and what its tokens must say. */
#pragma once

#include "identity/access_token.h"

struct issuer;
struct uv_loop_s;

struct issuer_settings {
    const char *keys;    /* the URL or the absolute path of a JWK Set; NULL to take no JWT */
    const char *ca_file; /* for the URL; NULL for the system's authorities */
    time_ms refresh;     /* how often the keys are read again */
    struct token_policy policy;
};

/* It takes no token until it is configured. Core must outlive it. */
struct issuer *issuer_new(struct uv_loop_s *loop, const struct core *core) NEVER_NULL;

/* It must be idle. Takes NULL. */
void issuer_free(struct issuer *issuer);

/* Judges a file of keys or their URL, and changes nothing. Call it before configuring. */
enum status issuer_check_settings(const struct issuer_settings *settings, struct fault *fault);

/* The settings must last until the next call. The keys are read again at once. */
enum status issuer_configure(struct issuer *issuer, const struct issuer_settings *settings,
                             struct fault *fault);

/* Call it before each wait of the loop. Returns when to wake. */
time_ms issuer_run(struct issuer *issuer, time_ms now);

/* Nobody is waiting for keys. */
bool issuer_is_idle(const struct issuer *issuer);

bool issuer_is_configured(const struct issuer *issuer);

/* For someone whose token may be signed by a key that is newer than ours. */
struct key_wait {
    struct list_link link;
    void (*over)(struct key_wait *wait);
};

/*
 * Sets call->who as access_tokens_check does. For an unknown key, if there is a `wait`, it returns
 * STATUS_PENDING, reads the keys again, and within seconds calls `over`: then ask again, without a
 * wait. STATUS_BUSY means that the keys cannot be had.
 */
enum status issuer_identify(struct issuer *issuer, struct call *call, struct strings tokens,
                            struct key_wait *wait);
