/* Who is calling: the one place where an HTTP request gets its principal. */
#pragma once

#include "core/call.h"
#include "http/request.h"

struct auth;
struct core;
struct issuer;

struct auth_settings {
    struct subnets asserting_peers; /* who is believed about X-3GPP-Asserted-Identity */
    size_t user_rate, server_rate;  /* requests a second, or 0; an admin has a server's */
};

/* All three must outlive it. Changes to the settings take effect at once. */
struct auth *auth_new(struct core *core, struct issuer *issuer,
                      const struct auth_settings *settings);
void auth_free(struct auth *auth);

/* Replaces the administrator's token, and ends what the old one began. Only a digest is kept. */
void auth_set_admin_token(struct auth *auth, struct span token);

/* Makes an API token, and the digest that core keeps of it. Both are in the arena. */
const char *auth_invent_token(struct arena *arena, const char **digest);

/*
 * Sets call->who from the request's head, during `admit`. A refusal is audited, and sets
 * WWW-Authenticate (RFC 6750 3). STATUS_PENDING means that it has postponed the request.
 */
enum status auth_identify(struct auth *auth, struct http_request *request, struct call *call);

/* For a request that was identified a while ago: refuses it if its credential has ended since. */
enum status auth_confirm(struct auth *auth, struct http_request *request, struct call *call);

/*
 * Counts a request against the caller's rate, which also limits the work of the caller's tasks in
 * core's scheduler, except that no work holds back an `alarm`. Past it, audits that and sets
 * Retry-After.
 */
bool auth_keeps_pace(struct auth *auth, struct http_request *request, struct call *call,
                     bool alarm);
