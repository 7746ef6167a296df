/* Who is calling: the one place where an HTTP request gets its principal. */
#pragma once

#include "core/call.h"
#include "http/request.h"

struct auth;
struct core;

/* It admits the holders of core's API tokens. Core must outlive it. */
struct auth *auth_new(struct core *core);
void auth_free(struct auth *auth);

/* Replaces the administrator's token. Only its digest is kept. */
void auth_set_admin_token(struct auth *auth, struct span token);

/* Makes an API token, and the digest that core keeps of it. Both are in the arena. */
const char *auth_invent_token(struct arena *arena, const char **digest);

/* Sets call->who from the request's head. A refusal sets WWW-Authenticate (RFC 6750 3). */
enum status auth_identify(struct auth *auth, struct http_request *request, struct call *call);
